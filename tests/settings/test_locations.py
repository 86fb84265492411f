"""Every setting that is a location is treated as one, because its type says so."""

import json
import typing
import warnings

import pytest
from pydantic import BaseModel

from tests.support.records import write_settings
from windatlas.cluster.kubernetes import manifest
from windatlas.cluster.portable import places
from windatlas.core.errors import InputError
from windatlas.settings import Settings, load_settings
from windatlas.settings.locations import location_fields, locations_in

# A new setting that takes text is either typed as a location, or listed here.
PLAIN_TEXT = {
    "name", "title", "description", "license", "attribution", "group", "crs", "units", "time_zone", "method", "select",
    "image", "namespace", "secret", "service_account", "region", "storage_options", "options",
}  # fmt: skip
READ_BY_WORKERS = {"output", "extract.url", "source.url", "reference.url", "waves.url"}


def types_within(annotation):
    yield annotation
    for argument in typing.get_args(annotation):
        yield from types_within(argument)


def text_settings(model=Settings, prefix=""):
    """Yield the key of each setting that takes free text, and whether it is typed as a location."""
    for name, field in model.model_fields.items():
        for kind in types_within(field.annotation):
            if kind is str:
                yield prefix + name, name in location_fields(model)
            elif isinstance(kind, type(BaseModel)):
                yield from text_settings(kind, f"{prefix}{name}.")


LOCATIONS = [key for key, is_location in text_settings() if is_location]


def having(key, address):
    document = {"name": "sea", "output": "s3://bucket/out"}
    document |= {role: {"url": f"s3://bucket/{role}.nc"} for role in ("source", "reference", "waves")}
    table, _, name = key.rpartition(".")
    (document.setdefault(table, {}) if table else document)[name] = address
    return document


def printed(settings):
    return manifest(settings, {"image": "windatlas:1"}, hours=6, overwrite=False)


def test_no_setting_of_text_is_left_undecided():
    assert {key.rpartition(".")[2] for key, is_location in text_settings() if not is_location} == PLAIN_TEXT
    assert {"source.mapping", "reference.exclude", "layers.turbines", "coast.polygons", *READ_BY_WORKERS} < {*LOCATIONS}


@pytest.mark.parametrize("key", LOCATIONS)
def test_a_login_and_a_token_are_neither_printed_nor_recorded(key):
    settings = load_settings(having(key, "https://me:hunter2@files.invalid/a.csv?token=hunter2"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        text = printed(settings)
    said = "".join(str(warning.message) for warning in caught)
    assert '"https://files.invalid/a.csv"' in text
    assert f"{key} is left out" in said
    assert "hunter2" not in text + said + json.dumps(settings.recorded())


@pytest.mark.parametrize("key", LOCATIONS)
def test_a_path_counts_from_the_file_and_is_refused_where_it_cannot_be_seen(key, tmp_path):
    settings = load_settings(write_settings(tmp_path / "atlas.toml", **having(key, "data/a.csv")))
    path = (tmp_path / "data" / "a.csv").as_posix()
    assert {entry.key: entry.address for entry in locations_in(settings)}[key] == path
    assert (path in [place.url for place in places(settings)]) == (key in READ_BY_WORKERS)
    with pytest.raises(InputError, match=r"a\.csv is on this machine"):
        printed(settings)


def test_a_turbines_name_is_no_path():
    settings = load_settings(having("layers.turbines", ["IEA-3.4MW", "s3://bucket/own.csv"]))
    assert settings.layers.turbines == ["IEA-3.4MW", "s3://bucket/own.csv"]
    assert '"IEA-3.4MW"' in printed(settings)
