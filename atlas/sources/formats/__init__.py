"""Each file format, presented as the same plain `Contents`. Each module says why xarray does not open its files."""
