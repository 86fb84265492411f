"""Columns in which a file marks its own values as bad."""

import re

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import warn
from windatlas.tables.measurements.channels import BAD_STATUS, FLAG_WORDS, SPEED_AND_DIRECTION, Channel, name_words
from windatlas.tables.parsing.table import Table

_WINDPRO_STATUS = re.compile(r"(?:TimeStamp|Sample|Data)Status(.*)")


def flagged_rows(table: Table, channels: dict[int, Channel]) -> dict[int, Array]:
    """By column, the rows that a status column rules out. Codes that the file does not explain draw a warning."""
    flagged = {column: np.zeros(len(table.cells), bool) for column in channels}
    is_windpro = bool(table.columns_matching(r"UID(_|\||$)"))
    unexplained = []
    for status, name in enumerate(table.names):
        if status in channels:
            continue
        if is_windpro and (scope := _WINDPRO_STATUS.match(name)):  # 0 is in order; all else is disabled or faulty
            for column in channels:
                if table.names[column].split("|")[0].endswith(scope[1].split("|")[0].lstrip("_")):
                    flagged[column] |= np.nan_to_num(table.numbers(status)) != 0
        elif subjects := _subjects(name, channels):
            codes = table.text(status)
            bad = codes.isin([code for code in codes.unique() if BAD_STATUS.match(code)]).to_numpy(bool)
            for column in subjects:
                flagged[column] |= bad
            if codes[~bad].nunique() > 1:
                unexplained.append(name)
    if unexplained:
        warn(
            f"The codes in {', '.join(unexplained)} are not known, so no value is dropped for them. If some mark bad "
            "values, give those periods with --exclude."
        )
    return flagged


def _subjects(name: str, channels: dict[int, Channel]) -> list[int]:
    """The winds that a column is the status of: those that it is named after, or all if it names nothing else."""
    words = set(name_words(name))
    if words.isdisjoint(FLAG_WORDS):
        return []
    subject = words - FLAG_WORDS - {"data", "code"}
    winds = {column: channel for column, channel in channels.items() if channel.quantity in SPEED_AND_DIRECTION}
    return [column for column, wind in winds.items() if subject <= set(name_words(wind.name))]
