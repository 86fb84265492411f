"""From a file's bytes to rows, columns and time stamps. Knows nothing of wind.

`files` turns an address into text, `outline` finds the delimiter, the header and the body in it, and `table` reads the
cells. `time_columns` finds the table's time, `stamps` reads it, and `zones` brings it to UTC.
"""
