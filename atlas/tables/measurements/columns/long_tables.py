"""A table with a row for each time and height, whose column of heights the mapping file names."""

from dataclasses import replace

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError
from windatlas.tables.measurements.channels import recognise
from windatlas.tables.measurements.columns.descriptions import Description
from windatlas.tables.measurements.formats.opening import OpenFile
from windatlas.tables.measurements.options import MAX_HEIGHT, MAX_VALUES

_MAX_HEIGHTS = 200


def with_a_column_for_each_height(file: OpenFile, description: Description) -> tuple[OpenFile, Description]:
    """The new columns follow the file's. The rows stay apart, and those of one time are merged later."""
    if description.height_column is None:
        return file, description
    table = file.table
    height_column = table.mapped_column(description.height_column)
    row_heights = table.numbers(height_column) * description.height_scale
    heights = np.unique(row_heights[(row_heights > 0) & (row_heights <= MAX_HEIGHT)])
    if not 0 < len(heights) <= _MAX_HEIGHTS:
        raise InputError(
            f"Column {height_column + 1} of {table.origin} holds {len(heights):,} heights, and must hold 1 to "
            f'{_MAX_HEIGHTS}. Check which column the mapping file gives as "height".'
        )
    settled = description.columns_of(table)
    by_name = {column: recognise(name, table.subheads[column]) for column, name in enumerate(table.names)}
    by_name = {column: channel and replace(channel, by_name_only=True) for column, channel in by_name.items()}
    winds = {
        column: channel
        for column, channel in (by_name | settled).items()
        if channel and not (channel.is_wave or channel.height or column in file.time_columns)
    }
    if len(row_heights) * len(heights) * len(winds) > MAX_VALUES:
        raise InputError(
            f"{table.origin} has a row for each height, and is too long to be read that way. Give it a column for each "
            "height instead."
        )
    names, subheads, cells = list(table.names), list(table.subheads), [table.cells[at] for at in table.cells]
    for column, channel in winds.items():
        settled[column], names[column] = None, ""
        in_file = by_name[column]
        units = channel.units or (in_file.units if in_file else None)
        for height in heights:
            name = f"{height:g}m {channel.name}"
            settled[len(names)] = replace(channel, name=name, height=round(float(height), 2), units=units)
            names.append(name)
            subheads.append([])
            cells.append(table.cells[column].where(row_heights == height))
    wide = replace(table, names=names, subheads=subheads, cells=pd.DataFrame(dict(enumerate(cells))))
    return file._replace(table=wide), replace(description, settled=settled)
