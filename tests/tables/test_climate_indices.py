import numpy as np
import pandas as pd
import pytest

from windatlas.core.errors import InputError
from windatlas.tables.climate_indices import read_index

YEAR = "1950 0.5 -99.99 -1.25" + " -99.99" * 9 + "\n"


def test_real_files(shared):
    names = ("cru_nao.dat", "psl_cru_nao.long.csv", "norm.nao.monthly.b5001.current.ascii")
    wide, long, cpc = (read_index(shared / "data/indices" / name) for name in names)
    for index in (wide, long):
        np.testing.assert_equal(index[:3].tolist(), [-2.62, -0.14, np.nan])
        assert (str(index.index[0]), index["1825-12"], index.min()) == ("1821-07", -1.31, -6.05)
    assert (cpc["1950-03"], cpc["2026-01"]) == (-0.36, -0.3602)


@pytest.mark.parametrize(
    "text",
    [
        "date,value\n1950-01,0.5\n1950-03,-1.25\n",
        "Date;NAO\n01/03/1950;-1,25\n01/02/1950;\n01/01/1950;0,5\n",
        "Jan 1950,0.5\nMar 1950,-1.25\n",
        "NAO, missing value -7.7\nDate,Value\n195001,0.5\n195002,-7.7\n195003,-1.25\n",
        "month,year,index\n1,1950,0.5\n3,1950,-1.25\n",
        " 1950 1950\n" + YEAR + " -99.99\n NAO from 1950 on\n",
        "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec\n" + YEAR,
    ],
)
def test_layouts(write, text):
    index = read_index(write(text))
    assert index.index.equals(pd.period_range("1950-01", "1950-03", freq="M"))
    np.testing.assert_equal(index.tolist(), [0.5, np.nan, -1.25])


def test_days_are_averaged(write):
    assert read_index(write("".join(f"1950 1 {day} {day}\n" for day in range(1, 32)))).tolist() == [16]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1950,0.5\n1951,0.7\n", "one value a year"),
        ("date,nao\n1950-01,0.5\n1950-01,0.7\n", "two values for 1950-01"),
        ("date,nao,ao\n1950-01,0.5,1\n1950-02,0.7,2\n", "one column of values"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_index(write(text))


def test_named_months_may_stand_in_any_order_or_be_empty(write):
    index = read_index(write("Dec,Nov,Oct,Sep,Aug,Jul,Jun,May,Apr,Mar,Feb,Jan,Year\n12,,10,9,8,7,6,5,4,3,2,1,2000\n"))
    assert index.dropna().tolist() == [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12]
