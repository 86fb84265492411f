"""From a file's bytes, or a DataFrame, to rows, columns and time stamps. Nothing here knows of wind.

`files` turns an address into text, and `structure` finds the delimiter, the header and the body in it. `table` reads
the cells into a `TextTable`, and `frames` makes the same of a pandas object. `time_columns` finds the table's time, and
`stamps` reads it and brings it to UTC.
"""
