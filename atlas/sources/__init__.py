"""Gridded files, stores and Datasets of any layout, brought to one normal form. Each imports only those before it:

- `formats`: bytes to variables.
- `cf`: what a variable holds, and where and when.
- `headers`: a cache of that knowledge, for the next build.
- `table`: one place's table, as a file of one node.
- `era5`: ERA5 from ECMWF, in place of the user's files.
- `axes`: one mesh and one time axis for many files.
- `reading`: the values of any part of them.
- `record`: all that the settings name as one input, from its metadata.
- `versions`: whether the values of a step have changed.
- `year_store`: a year of a record, as the cache of extracts stores it.
- `quantities`: a record's values as wind, gusts, waves or pressure.
- `map_sheets`, `maps`: maps of the mean wind speed, which have no time.
- `describe`: what `windatlas inspect` shows, and what a build leaves unused.
"""
