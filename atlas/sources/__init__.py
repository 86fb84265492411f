"""Gridded files and stores of any layout, brought to one normal form. Each of these imports only those before it:

- `formats`: bytes to variables.
- `cf`: what a variable holds, and where and when.
- `codec`, `headers`: that knowledge of a file, kept for the next build.
- `table_choice`, `table`: one place's table, as a file of one node.
- `era5`: ERA5 from ECMWF, in place of the user's files.
- `nodes`, `steps`, `record`: many files as one mesh and one time axis, from their metadata alone.
- `reading`, `padding`, `versions`: the values of any part of a record, and whether they have changed.
- `quantities`: those values as wind, gusts, waves or pressure.
- `describe`: what `windatlas inspect` shows.
"""
