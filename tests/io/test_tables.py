import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seabird_jax import InputError
from seabird_jax.io.numerals import readings
from seabird_jax.io.tables import read_table


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "table.csv", **options)

    return read


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("ch,n\n0011,2\n0101,3\n", 2),
        ("ch;n\r\n0011;2\r\n;\r\n0101;3", 2),
        ("sep=|\nch|n\n0011|2\n0101|3\n", 3),
        ("Dippers, France\nSite,Jura\n\nch\tn\n0011\t2\n0101\t3\n", 5),
        ('Dippers,,\n# a "comment\n"ch", "n"\n="0011", 2\n\'0101, 3\n', 4),
        ("```csv\nch,n\n0011,2\n0101,3\n```\n", 3),
        ("ch   n\n 0011  2\n 0101  3\n", 2),
    ],
)
def test_forms_of_one_table_read_alike(table, text, line):
    read = table(text, "utf-16")
    assert read.header == ("ch", "n") and read.rows[0].line == line
    assert [row.cells for row in read.rows] == [("0011", "2"), ("0101", "3")]


def test_headers(table):
    assert table("1981,36\n1982,200\n").header == ("", "")
    assert table("Gulls\n1981,36\n1982,200\n").header == ("", "")
    assert table('"year" "n"\n"1" 1981 36\n"2" 1982 200\n').header == ("", "year", "n")
    wide = table("Title\nring,1981,1982\nA,1,0\n", is_header=lambda cells: cells[0] == "ring")
    assert wide.header == ("ring", "1981", "1982") and wide.find("other", "RING") == 0


@pytest.mark.parametrize(
    ("text", "counts", "expected"),
    [
        ('a,b\n1,"1,200"\n2,36\n', False, [1200, 36]),
        ("a,b\n1,1,200\n2,36\n", False, [1200, 36]),
        ("a,b\n1,1.200\n2,3.125\n", True, [1.2, 3.125]),
        ("a;b\n1;1.200\n2;36\n", True, [1200, 36]),
        ("a;b\n1;1,200\n2;36\n", True, [1200, 36]),
        ("a;b\n1;1,200\n2;0,5\n", True, [1.2, 0.5]),
        ("a;b\n0,5;1,200\n2;3\n", False, [1.2, 3]),
        ("a;b\n1;1.200,5\n2;NA\n", False, [1200.5, np.nan]),
        ("a\tb\n1\t1\u202f200\n2\t1'234'567\n", False, [1200, 1_234_567]),
        ("a,b\n1,\u22125\n2,1.5E+03\n", False, [-5, 1500]),
    ],
)
def test_numbers(table, text, counts, expected):
    np.testing.assert_array_equal(table(text).numbers(1, counts=counts), expected)


@pytest.mark.parametrize(
    ("text", "counts", "message"),
    [
        ("a;b\n1;1,200\n2;36\n", False, "line 2: b is '1,200', which could mean 1.2 or 1200"),
        ("a,b\n1,1.200\n2,36\n", True, "line 2: b is '1.200', which could mean 1.2 or 1200"),
        ("a;b\n1;36,000\n2;200,000\n", True, "could mean 36 or 36000"),
        ("a;b\n1;1.5\n2;2,5\n", False, "line 3: b is '2,5', which has another decimal mark"),
        ("a,b\n1,5\n2,c. 40\n", False, "line 3: b is 'c. 40', which is not a number"),
        ("a,b\n1,inf\n2,1e999\n", False, "line 2: b is 'inf'"),
        ("a,b,c\n1,1,200,x\n", False, "line 2: has 4 cells under a header of 3"),
        ('a,b\n1,"5\n2,6\n3,7\n', False, "line 2: a quotation mark is never closed"),
        ("", False, "has no rows of data"),
        ("a,b\n", False, "has no rows of data"),
        ("PK\x03\x04 cut short", False, "not a readable .xlsx workbook"),
    ],
)
def test_faults_are_named(table, text, counts, message):
    with pytest.raises(InputError, match=message):
        table(text).numbers(1, counts=counts)


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", " .", "'."]))
def test_a_written_number_reads_back(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert readings(text) == {marks[1]: hundredths / 100}


@given(st.text('019,;.\t "\n#a-', max_size=40))
def test_any_text_reads_or_is_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    try:
        read = read_table(path)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert {len(row.cells) for row in read.rows} == {len(read.header)}


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    day = datetime.datetime(2006, 5, 1)
    for row in (["Title"], [], ["ch", "n", "day"], [11, 1.234, day], ["0101", 2.0]):
        sheet.append(row)
    sheet["A4"].number_format = "0000"
    book.save(path := tmp_path / "book.xlsx")
    read = read_table(path)
    assert [(row.cells[0], row.cells[2]) for row in read.rows] == [
        ("0011", "2006-05-01"),
        ("0101", ""),
    ]
    assert read.numbers(1, counts=True).tolist() == [1.234, 2]
    assert read.place(read.rows[0]).endswith("book.xlsx, row 4")

    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="the sheets Data, Data Copy each hold a table"):
        read_table(path)
    assert read_table(path, sheet="data").rows == read.rows
