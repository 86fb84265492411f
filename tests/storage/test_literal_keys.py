"""A name means itself, whatever fsspec would make of its characters."""

import numpy as np
import pytest
import zarr

from windatlas import InputError
from windatlas.sources.formats.files import find_files
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import readable_store
from windatlas.tables.parsing.files import find_tables


@pytest.fixture(params=["disk", "s3", "memory"])
def root(request, tmp_path):
    """memory:// takes the path through the code that GCS takes."""
    if request.param == "s3":
        return Location.of(request.getfixturevalue("s3").bucket())
    return Location.of(tmp_path if request.param == "disk" else f"memory:///{tmp_path.name}")


def test_files_are_written_listed_read_and_deleted_by_their_exact_names(root):
    names = ["run[1]", "run*", "run?", "run%31", "run1#2", "run1::x"]
    root.write_many({f"{name}/{key}": name.encode() for name in ["run1", *names] for key in ("a", "b[1]")})
    for name in names:
        folder = root / name
        assert sorted(folder.listing()) == ["a", "b[1]"]
        assert (folder / "b[1]").read() == name.encode()
        folder.delete(["a", "b[1]"])
    assert sorted(root.listing()) == ["run1/a", "run1/b[1]"]


def test_a_zarr_store_is_opened_by_its_exact_name(root):
    files = {}
    zarr.create_array(files, data=np.array([3, 4]))
    store = root / "run[1]*?::#2%31"
    store.write_many({key: data.to_bytes() for key, data in files.items()})
    assert zarr.open_array(readable_store(store), mode="r")[:].tolist() == [3, 4]


def test_what_exists_as_written_is_no_pattern(root):
    keys = ["run[1]/era5/a.nc", "run1/era5/a.nc", "run1/era5/b.nc", "run1/c[1].nc", "run1/c1.nc", "run2/era5/a.nc"]
    root.write_many(dict.fromkeys(keys, b"x"))

    def found(address):
        urls = [(root / address).url]
        files = [file.location for file in find_files(urls, {})]
        assert find_tables(urls) == files
        return [file.url.split(f"{root.name}/")[1] for file in files]

    for address in ("run[1]/era5/*.nc", "run[1]/*/?.nc", "run[1]/**/a.nc", "run[1]/era5"):
        assert found(address) == ["run[1]/era5/a.nc"]
    assert found("run1/c[1].nc") == ["run1/c[1].nc"]
    assert found("run[12]/era5/a.nc") == ["run1/era5/a.nc", "run2/era5/a.nc"]
    with pytest.raises(InputError, match="does not exist"):
        found("run[1]/era5/b.nc")
