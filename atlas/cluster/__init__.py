"""Where tasks run: in this process, or on a dask cluster. No other package imports dask."""
