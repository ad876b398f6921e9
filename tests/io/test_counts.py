import numpy as np
import pandas as pd
import pytest

import seabird_jax as sj

EXPECTED = {1981: 36, 1982: 1200, 1985: 15_329}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "counts.csv").write_text(text, encoding="utf-8")
        return sj.io.read_counts(tmp_path / "counts.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "year,count\n1985,15329\n1981,36\n1982,1200\n",
        "year,count\n1981,36\n1982,1200\n1983,\n1984,NA\n\n1985,15329\n",
        'Gulls of La Banya, 1981-1985\n\nYear,Pairs\n1981,36\n1982,"1,200"\n1985,"15,329"\n',
        "\ufeffAño;Parejas reproductoras\n1981;36\n1982;1.200\n1985;15.329\n",
        "1981\t36\n1982\t1 200\n1985\t15 329\n",
        "gulls,when\n36,1981\n1200,1982\n15329,1985\n",
        ",t,x\n0,1981.0,36.0\n1,1982.0,1200.0\n2,1985.0,15329.0\n",
        "season,visits,AON,AON se\n1981/82,1,36,2\n1982/83,2,1200,9\n1985/86,1,15329,40\n",
        "date,nests\n1981-05-20,36\n21/05/1982,1200\n1985-05-19,15329\n",
        "year,count\n1981,36\n1982,1200\nyear,count\n1985,15329\nTotal,16565\nSource: Oro, 2022\n",
    ],
)
def test_forms_of_one_series_read_alike(read, text):
    assert list(read(text).items()) == list(EXPECTED.items())


def test_workbook(tmp_path):
    table = pd.DataFrame({"Year": list(EXPECTED), "Breeding pairs": list(EXPECTED.values())})
    table.to_excel(tmp_path / "counts.xlsx", startrow=2, startcol=1, index=False)
    counts = sj.io.read_counts(tmp_path / "counts.xlsx")
    assert counts.to_dict() == EXPECTED and counts.name == "Breeding pairs"


def test_options(read):
    text = "year,gulls,terns\n1981,36,\n1982,200,7\n"
    assert read(text, count_column="Terns").to_dict() == {1982: 7}
    np.testing.assert_array_equal(read(text, count_column="terns", keep_blanks=True), [np.nan, 7])
    with pytest.raises(sj.InputError, match="did you mean 'terns'"):
        read(text, count_column="tern")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,count\n1981,36\n1982,-4\n", "line 3: the count for 1982 is -4"),
        ("year,count\n1981,36\n1982,4\n1981,5\n", "line 4: the year 1981 is repeated from line 2"),
        ("year,count\n1981,36\n1982,many\n", "line 3: count is 'many'"),
        ("year,count\n1981,36\n1982.5,4\n", "line 3: the year is '1982.5'"),
        ("year,count\n1981,36\n,4\n1983,5\n", "line 3: the year is ''"),
        ("year,count\nc.1981,36\n1982,4\n1983,5\n1984,6\n", "line 2: the year is 'c.1981'"),
        ("year,gulls,terns\n1981,36,2\n1982,4,3\n", "any of 'gulls', 'terns'"),
        ("year,count\n1981,\n1982,\n", "holds no counts"),
        ("year\n1981\n1982\n", "no column of counts"),
        ("a,b\n1,2\n3,4\n", "no column of years"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(sj.InputError, match=message):
        read(text)


def test_shipped_gull_counts():
    gulls = sj.io.audouins_gull()
    assert gulls.index.tolist() == list(range(1981, 2022))
    assert gulls[[1981, 1992, 2006, 2017, 2021]].tolist() == [36, 6714, 15_329, 793, 2319]
