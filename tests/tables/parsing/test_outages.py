"""A long run of rows with a time and no value, where the reader looks for what a row is like."""

import numpy as np
import pandas as pd
import pytest

from windatlas.tables.parsing.table import parse_table

TIMES = pd.date_range("2020-01-01", periods=4000, freq="10min")


@pytest.mark.parametrize("outage", [slice(0, 3000), slice(10, 3000), slice(1900, 2100), slice(100, None)])
@pytest.mark.parametrize(
    ("stamp", "delimiter", "decimal"), [("%Y-%m-%d %H:%M", ",", "."), ("%d.%m.%Y;%H:%M", ";", ",")]
)
def test_every_row_is_read(outage, stamp, delimiter, decimal):
    speeds = np.arange(TIMES.size) % 20 + 0.5
    speeds[outage] = np.nan
    cells = ["" if np.isnan(speed) else str(speed).replace(".", decimal) for speed in speeds]
    names = [*["date", "time"][: stamp.count(delimiter) + 1], "ws_80m", "ws_100m"]
    rows = [names] + [[time, cell, cell] for time, cell in zip(TIMES.strftime(stamp), cells, strict=True)]
    table = parse_table("\n".join(map(delimiter.join, rows)), "mast.csv")
    assert table.names == names
    np.testing.assert_array_equal(table.numbers(len(names) - 1), speeds)
