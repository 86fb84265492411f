"""One table reads the same however it is saved, and wherever it lies."""

import gzip
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import windatlas
from tests.tables.samples import CLEAN, HEAD, ROWS, TIMES, assert_clean, dated, table
from windatlas.core.errors import InputError
from windatlas.storage.location import Location
from windatlas.tables.measurements.read import read_measurements
from windatlas.tables.parsing import files
from windatlas.tables.parsing.table import parse_table

# A long run of rows with a time and no value, where the reader looks for what a row is like.

LONG_TIMES = pd.date_range("2020-01-01", periods=4000, freq="10min")


@pytest.mark.parametrize("outage", [slice(0, 3000), slice(10, 3000), slice(1900, 2100), slice(100, None)])
@pytest.mark.parametrize(
    ("stamp", "delimiter", "decimal"), [("%Y-%m-%d %H:%M", ",", "."), ("%d.%m.%Y;%H:%M", ";", ",")]
)
def test_every_row_is_read(outage, stamp, delimiter, decimal):
    speeds = np.arange(LONG_TIMES.size) % 20 + 0.5
    speeds[outage] = np.nan
    cells = ["" if np.isnan(speed) else str(speed).replace(".", decimal) for speed in speeds]
    names = [*["date", "time"][: stamp.count(delimiter) + 1], "ws_80m", "ws_100m"]
    rows = [names] + [[time, cell, cell] for time, cell in zip(LONG_TIMES.strftime(stamp), cells, strict=True)]
    table = parse_table("\n".join(map(delimiter.join, rows)), "mast.csv")
    assert table.names == names
    np.testing.assert_array_equal(table.numbers(len(names) - 1), speeds)


# One table reads the same however it is saved, and wherever it lies.


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        gzip.compress(CLEAN.upper().encode()),
        CLEAN.replace(",", ";").replace(".", ","),
        "Mast 7, 2024\nHeight:,80,,\n\n" + HEAD + ",,\n" + "\n".join(ROWS[::-1]) + ROWS[1] + "End of report\n",
        "date time ws_80 wd_80\n" + "".join(ROWS).replace(",", "  "),
        "Date,Time,SPD80M,DIR80M\n" + "".join(ROWS).replace(" ", ","),
        "time,height,speed,direction\n" + "".join(row[:16] + ",80" + row[16:] for row in ROWS),
        *map(dated, ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y %H.%M", "%d-%b-%Y %H:%M", "%b %d, %Y %H:%M"]),
        *map(dated, ["%Y%m%d%H%M", "%Y%m%dT%H%M%SZ", "%Y/%m/%d %H:%M:03.250"]),
        dated("%Y-%m-%dT%H:%M-03:30", TIMES - pd.Timedelta("3.5h")),
        HEAD + "1706744400,7.5,350\n1706745000,8.25,10\n1706745600,9,20\n",
        HEAD + "45322.98611,7.5,350\n45322.99306,8.25,10\n45323,9,20\n",
        "time,speed_80m_kmh,dir_80m\n"
        + "".join(ROWS).replace("7.5", "27").replace("8.25", "29.7").replace(",9", ",32.4"),
    ],
)
def test_as_people_save_it(read, content):
    assert_clean(read(content))


def test_workbook(tmp_path):
    book = Workbook()
    rows = [[time.to_pydatetime(), *map(float, row.split(",")[1:])] for time, row in zip(TIMES, ROWS, strict=True)]
    for row in [["Mast", datetime(2024, 3, 1)], [], HEAD.strip().split(","), *rows]:
        book.active.append(row)
    book.save(tmp_path / "mast.xlsx")
    assert_clean(read_measurements(tmp_path / "mast.xlsx"))
    assert windatlas.inspect(tmp_path / "mast.xlsx")["count"] == [3]


def test_a_table_in_a_bucket(s3):
    location = Location.of(f"{s3.bucket()}/mast.csv")
    location.write(CLEAN.encode())
    assert_clean(read_measurements(location.url))


def test_the_size_limit_holds_for_what_is_unpacked(write):
    with pytest.raises(InputError, match="more than 1 MB"):
        files.read_bytes(Location.of(write(gzip.compress(b"0" * 2_000_000))), 1_000_000)


def test_a_spoilt_first_row_is_counted_and_is_no_header(read):
    result = read(table(ws80m=[5, 6, 7], wd80m=[1, 2, 3]).replace("2024-01-01 00:00:00", "#REF!"))
    assert (result.speed[80].tolist(), result.dropped) == ([6, 7], {"no valid time": 1})
