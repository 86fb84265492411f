"""Each file format, presented as the same plain `Contents`. Each module says why xarray does not open its files.

`files` finds what an address stands for, and `opening` chooses the format that reads it.
"""
