"""Write the sample of the current extract format, once: `python -m tests.format.make_extract`."""

import zipfile
from pathlib import Path

import fsspec

import windatlas
from tests.support import records
from tests.support.executors import SerialExecutor
from windatlas.core.version import EXTRACT_FORMAT

SETTINGS = {"name": "sample", "output": "memory://out", "source": {"url": "memory://synthetic/source.nc"}}


def source():
    """Synthetic, over the turn of a year."""
    return records.wind("2001-12-20", 100, latitude=(45, 45.5), longitude=(-35, -34.5)).round(1)


def put_source():
    fsspec.filesystem("memory").pipe("/synthetic/source.nc", bytes(source().to_netcdf(engine="h5netcdf")))


def main():
    put_source()
    windatlas.fetch(SETTINGS, SerialExecutor())
    memory = fsspec.filesystem("memory")
    with zipfile.ZipFile(
        Path(__file__).with_name(f"extract-{EXTRACT_FORMAT}.zip"), "x", zipfile.ZIP_DEFLATED
    ) as archive:
        for key in memory.find("/out/_extracts"):
            archive.writestr(key.removeprefix("/out/_extracts/"), memory.cat(key))


if __name__ == "__main__":
    main()
