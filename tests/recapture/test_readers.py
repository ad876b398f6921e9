import codecs
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seabird_jax as sj
from seabird_jax.inference import CaptureHistories
from seabird_jax.io import read_histories

EXPECTED = [("0011", 4, False), ("1010", 2, True), ("0100", 1, False)]
FORMS = {
    "mark.inp": "/* two\nlines; */\n0011 4;\t\n/* A7 */ 1010\t-2 ; 0100 1; /* x */\n0000 3;\n",
    "mark.txt": "0011 4;\n1010 -2;\n0100 1;\n0000 3;",
    "whole.txt": "H: S:\n/* note */\n0011 4\n1010\t-2\n0100 1\n0000 3\n",
    "columns.txt": "H:a H: H: H: S: RC:\n0 0 1 1 4 0\n1 0 1 0 2 -1\n0 1 0 0 1 0\n0 0 0 0 3 0\n",
    "word.csv": "ch,freq\n0011,4\n1010,-2\n0100,1\n0000,3\n",
    "wide.csv": "Gulls\n\nT1;T2;T3;T4;Count\n0;0;1;1;4\n1;0;1;0;-2\n0;1;0;0;1\n0;0;0;0;3\n",
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("histories")

    def read(name, content, **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_histories(folder / name, **options)

    return read


def records(histories):
    words = map(histories.word, range(len(histories.counts)))
    return list(zip(words, histories.counts, histories.lost, strict=True))


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
    ],
)
def test_every_format_gives_the_same_birds(read, name, saved):
    histories = read(name, saved(FORMS[name]))
    assert records(histories) == EXPECTED
    assert histories.never_seen == 3
    assert histories.notes == ("All-zero histories, left out: 3.",)


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["ring", 2001, 2002, 2004, "mass"], ["A1", 0, 1, 1, 3.5], ["A2", 1, 0, 1, 4]]:
        book.active.append(row)
    book.save(tmp_path / "birds.xlsx")
    histories = read_histories(tmp_path / "birds.xlsx")
    assert records(histories) == [("011", 1, False), ("101", 1, False)]
    assert histories.years.tolist() == [2001, 2002, 2004]
    assert histories.covariates.mass.tolist() == [3.5, 4]


def test_mark_groups_and_covariates(read):
    text = "110 2 -1 3.5;\n011 0 4 2.25;\n"
    assert read("a.inp", text).covariates.to_dict("list") == {
        "group": ["1", "2", "2"],
        "x1": [3.5, 3.5, 2.25],
    }
    named = read("a.inp", text, groups={"sex": ["M", "F"]}, covariates=["mass"])
    assert records(named) == [("110", 2, False), ("110", 1, True), ("011", 4, False)]
    assert named.covariates.sex.tolist() == ["M", "F", "F"]
    assert read("a.inp", "110 1 25;\n011 1 31;\n010 1 8;", covariates=["mass"]).birds == 3


def test_headed_covariates_keep_their_kind(read):
    histories = read("a.txt", "H:y1999 H:y2001 $COV:site COV:mass\n1 0 01 2,5\n1 12 02 NA\n")
    assert histories.codes == ("0", "1", "12")
    assert histories.years.tolist() == [1999, 2001]
    assert histories.covariates.site.tolist() == ["01", "02"]
    np.testing.assert_equal(histories.covariates.mass.to_numpy(), [2.5, np.nan])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("\ufeff0;1;1;M\n1;0;0;F\n", {}),
        ("011\n100\n", {}),
        ("2003,2002,2001\n1,1,0\n0,0,1\n", {}),
        ("history\n011\n100\n", {}),
        ("id,y1,y2,y3,male,mass1,mass2\n7,0,1,1,1,510,520\n8,1,0,0,0,480,470\n", {}),
        ("May,June,July,male\n0,1,1,1\n1,0,0,0\n", {"columns": ["may:july"]}),
        ("y1,y2,y3\n0.0,1.0,1.0\n1.0,0.0,0.0\n", {}),
    ],
)
def test_tables_of_other_shapes(read, text, options):
    assert records(read("a.csv", text, **options)) == [("011", 1, False), ("100", 1, False)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.inp", "110 1;\n0110 1;\n0011 1;", "line 1: history '110' has 3 occasions"),
        ("a.inp", "/*\n*/ 110 1;\n1?0 1;", r"line 3: unknown code '\?'"),
        ("a.inp", "110 1;\n011 1\n010 1;", "line 2: missing semicolon"),
        ("a.inp", "110 1;\n011 1;\n010 1", "line 3: missing semicolon"),
        ("a.inp", "110 1;\n011 1 010 1;\n100 1;", "line 2: .*is a semicolon missing"),
        ("a.inp", "110 1;\n011;", "line 2: '011' has 0 numbers"),
        ("a.inp", "110 1;\n011 x;", "line 2: .*'x', which is not a number"),
        ("a.inp", "110 1;\n011 1.5;", "line 2: the count is 1.5"),
        ("a.inp", "110 1;\n/* a\n011 1;\n/* b */ 010 1;", "line 2: a comment opens"),
        ("a.inp", "110 1 25;\n011 1 31;\n010 1 8;", "which are covariates"),
        ("a.inp", "000 4;", "no bird was ever seen"),
        ("a.inp", "/* nothing */", "no capture histories"),
        ("a.inp", "", "no capture histories"),
        ("a.txt", "H: H: S:\n1 0 1\n1 1\n", "line 3: '1 1' has 2 columns"),
        ("a.txt", "H: S: sex\n10 1 F\n", "line 1: unknown label 'sex'"),
        ("a.csv", "ch,sex\n1011,F\n11,M\n1100,F\n", "line 3: .*leading zeros"),
        ("a.csv", "y1,y2,y3\n1,0,1\n1,1\n", "line 3: the history is short"),
        ("a.csv", "y1,y2,y3\n1,0,1\n0,1,0\n1,NA,1\n", "line 4: unknown code 'NA'"),
        ("a.csv", "y1,y2,count\n1,0,1\n1,1,\n", "line 3: the count is nan"),
        ("a.csv", "1,0,1,4\n0,1,0,2\n", "unclear what column 4"),
        ("a.csv", "May,June\n1,0\n", "which columns hold the history"),
        ("a.txt", "H:y2002 H:y2001\n1 0\n", "rising"),
        ("a.csv", "id,y1,y2\nA,1,0\nB,1,1\nTotal,2,1\n", "line 4: is a row of totals"),
    ],
)
def test_faults_are_located(read, name, text, message):
    with pytest.raises(sj.InputError, match=f"{name}.*{message}"):
        read(name, text)


@given(
    st.lists(
        st.tuples(
            st.text("012", min_size=4, max_size=4).filter(lambda word: word != "0000"),
            st.integers(-99, 99).filter(bool),
        ),
        min_size=1,
    )
)
def test_written_histories_read_back(read, rows):
    histories = CaptureHistories(*zip(*rows, strict=True))
    mark = "".join(f"{word} {count};\n" for word, count in rows)
    for name, text in {"a.inp": mark, "a.csv": histories.to_frame().to_csv(index=False)}.items():
        assert records(read(name, text)) == [(word, abs(n), n < 0) for word, n in rows]


@given(
    st.sampled_from(list(FORMS)), st.integers(0, 80), st.integers(0, 9), st.text('01 ;,\n/*H:"-.')
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, name, at, removed, inserted):
    with suppress(sj.InputError):
        assert read(name, FORMS[name][:at] + inserted + FORMS[name][at + removed :]).birds > 0
