"""The settings file that `windatlas init` writes: one `template`, filled in `from_files` or `from_area`."""
