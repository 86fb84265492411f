"""A file that was recognised once is not opened again."""

import dataclasses
import io
import json
import pickle
import uuid
import zipfile

import numpy as np
import pytest

from tests.sources import layouts
from tests.support.records import save, wind
from windatlas.settings import RecordSettings
from windatlas.sources import record
from windatlas.sources.record import take_inventory
from windatlas.storage.location import Location


@pytest.fixture
def headers(tmp_path):
    return Location.of(tmp_path / "headers")


@pytest.fixture
def openings(monkeypatch):
    names, open_bytes = [], record.open_bytes
    monkeypatch.setattr(record, "open_bytes", lambda file: names.append(file.location.name) or open_bytes(file))
    return names


@pytest.fixture
def archive(tmp_path):
    """Synthetic files 0.nc and 1.nc, in remote storage."""
    folder = Location(f"memory://{uuid.uuid4().hex}")
    for number in range(2):
        (folder / f"{number}.nc").upload(save(wind(f"200{number}-01-01", steps=8), tmp_path / "day.nc"))
    return folder


def keep(headers, url, **settings):
    inventory = take_inventory("source", RecordSettings(url=str(url), **settings), headers)
    headers.write_many(inventory.new_headers)
    return inventory


def plain(value):
    """With every type and every field, also those that `==` leaves out."""
    if dataclasses.is_dataclass(value):
        return type(value), [plain(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, list | tuple | dict):
        return type(value), [plain(item) for item in (value.items() if isinstance(value, dict) else value)]
    return type(value), value


@pytest.mark.parametrize("layout", [layouts.old_beside_new_and_zipped, layouts.grib])
def test_what_is_kept_is_what_was_found(layout, tmp_path, headers, openings):
    (tmp_path / "data").mkdir()
    source = layout(layouts.base(), tmp_path / "data")
    first = keep(headers, **source)
    openings.clear()
    second = keep(headers, **source)
    assert plain(second.findings) == plain(first.findings)
    assert (openings, second.new_headers) == ([], {})


def test_a_file_is_opened_again_if_it_or_the_settings_or_the_code_changed(archive, headers, openings, monkeypatch):
    def opened_with(**settings):
        openings.clear()
        keep(headers, archive, **settings)
        return sorted(openings)

    assert opened_with() == ["0.nc", "1.nc"]
    (archive / "1.nc").write((archive / "1.nc").read())
    (archive / "2.nc").write((archive / "1.nc").read())
    assert opened_with() == ["1.nc", "2.nc"]
    assert opened_with(levels=[100]) == []
    assert len(opened_with(time_shift=1)) == 3
    monkeypatch.setattr("windatlas.sources.headers.code_digest", lambda: "other code")
    assert len(opened_with()) == 3


def test_nothing_is_written_and_no_credential_is_kept(archive, headers):
    settings = RecordSettings(url=archive.url, storage_options={"secret": "old-secret"})
    new_headers = take_inventory("source", settings, headers).new_headers
    assert not headers.exists()
    (bundle,) = (zipfile.ZipFile(io.BytesIO(data)) for data in new_headers.values())
    assert not any(b"secret" in bundle.read(name) for name in bundle.namelist())

    headers.write_many(new_headers)
    later = keep(headers, archive, storage_options={"secret": "new-secret"})
    assert not later.new_headers
    assert {field.file.location.options["secret"] for field in later.findings.fields} == {"new-secret"}


def naming_a_function(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as bundle:
        for name in zipfile.ZipFile(io.BytesIO(data)).namelist():
            bundle.writestr(name, json.dumps([[0], [["pytest:fail", {"reason": "a function was called"}]]]))
    return buffer.getvalue()


@pytest.mark.parametrize("damage", [lambda data: data[:-30], lambda data: pickle.dumps([]), naming_a_function])
def test_damaged_headers_are_passed_over_and_mended(damage, archive, headers):
    first = keep(headers, archive)
    headers.write_many({key: damage(data) for key, data in first.new_headers.items()})
    second = keep(headers, archive)
    assert plain(second.findings) == plain(first.findings)
    assert second.new_headers.keys() == first.new_headers.keys()


def test_stores_and_files_without_a_version_are_not_kept(archive, headers, tmp_path, monkeypatch):
    assert not keep(headers, save(wind(steps=8), tmp_path / "a.zarr", zarr_format=2)).new_headers
    monkeypatch.setattr("windatlas.sources.formats.files.version_of", lambda info: "")
    assert not keep(headers, archive).new_headers
