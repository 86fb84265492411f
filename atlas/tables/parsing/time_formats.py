"""Times in a format that the user states: the codes of strptime, or a count such as `hours since 2000-01-01`."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from time import strptime

import numpy as np
import pandas as pd

from windatlas.core.timeaxis import DAY, HOUR
from windatlas.tables.parsing.stamps import Stamps, parse_stamps
from windatlas.tables.parsing.table import Table

_UNIT_SECONDS = {"millisecond": 0.001, "second": 1, "minute": 60, "hour": HOUR, "day": DAY}
_COUNT = re.compile(rf"({'|'.join(_UNIT_SECONDS)})s? since (\d{{4}}-.+)")
_DIGITS = {"%Y": 4, "%y": 2, "%m": 2, "%d": 2, "%j": 3, "%H": 2, "%M": 2, "%S": 2}
_LATEST = 1e10  # seconds from 1970, in the 23rd century


def check_format(time_format: str) -> str:
    """Refuse a format that cannot give a whole date."""
    if count := _COUNT.fullmatch(time_format):
        gives_date = bool(np.isfinite(parse_stamps(pd.Series([count[2]])).day_first[0]))
    else:
        probe = datetime(2013, 11, 23, tzinfo=UTC)
        try:
            gives_date = datetime.strptime(probe.strftime(time_format), time_format).date() == probe.date()
        except (ValueError, re.error):
            gives_date = False
    if not gives_date:
        raise ValueError(
            "it must give the year and the day, as in '%d/%m/%Y %H:%M', '%Y %j' or 'days since 2000-01-01'"
        )
    return time_format


def read_formatted(table: Table, columns: Sequence[int], time_format: str) -> tuple[pd.Series, Stamps]:
    """The cells of each row, joined by spaces, and the times that they stand for."""
    parts = time_format.split()
    cells = [table.text(column) for column in columns]
    into_day = np.zeros(len(cells[0]))
    if len(parts) == len(cells):
        if parts[-1] == "%j":  # 41.5 is noon on day 41
            cells[-1] = cells[-1].str.replace(r"[.,]\d*$", "", regex=True)
            into_day = np.round(table.numbers(columns[-1]) % 1 * DAY / 60) * 60
        cells = [_with_leading_zeros(texts, part) for texts, part in zip(cells, parts, strict=True)]
    texts = cells[0].str.cat(cells[1:], sep=" ") if len(cells) > 1 else cells[0]
    if count := _COUNT.fullmatch(time_format):
        start = parse_stamps(pd.Series([count[2]]))
        seconds = np.round(start.day_first[0] + table.numbers(columns[0]) * _UNIT_SECONDS[count[1]])
        seconds[(np.abs(seconds) > _LATEST) | (len(columns) > 1)] = np.nan
        offset = np.full(len(seconds), start.offset[0])
    else:
        codes, distinct = pd.factorize(texts)
        seconds, offset = np.array([_parse(text, time_format) for text in distinct]).reshape(-1, 2)[codes].T
        seconds = seconds + into_day
    return texts, Stamps(day_first=seconds, month_first=seconds, offset=offset)


def _with_leading_zeros(texts: pd.Series, part: str) -> pd.Series:
    """Loggers write 00:10 as 10, which %H%M would take for 01:00."""
    codes = re.findall("%.|.", part)
    if not set(codes) <= set(_DIGITS) or codes == ["%Y"]:
        return texts
    return texts.mask(texts.str.isdigit(), texts.str.zfill(sum(_DIGITS[code] for code in codes)))


def _parse(text: str, time_format: str) -> tuple[float, float]:
    """Seconds since 1970 on the table's clock, and the offset from UTC. strptime itself knows no hour 24."""
    for form, days in ((time_format, 0), (time_format.replace("%H", "24"), 1)):
        try:
            time = datetime.strptime(text, form)
            if "%j" in form and (time.month, time.day) == (1, 1) and strptime(text, form).tm_yday == 366:
                continue  # strptime takes day 366 of a common year for the next year's first
            if "%y" in form and time.year > datetime.now().year:
                time = time.replace(year=time.year - 100)
            time += timedelta(days=days)
        except (ValueError, OverflowError):
            continue
        offset = time.utcoffset()
        return round(time.replace(tzinfo=UTC).timestamp()), np.nan if offset is None else offset.total_seconds()
    return np.nan, np.nan
