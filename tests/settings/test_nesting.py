"""Every document that users write has the same limit on nesting."""

import pytest

from windatlas.core.errors import InputError
from windatlas.geo.features import read_land
from windatlas.settings.loading import load_settings, parse_toml
from windatlas.storage.location import Location
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.read import read_measurements


@pytest.mark.parametrize("depth", [33, 5000])
@pytest.mark.parametrize(
    ("start", "read"),
    [
        ("a = ", load_settings),
        ("a = ", lambda path: read_measurements("mast.csv", TableOptions(mapping=path))),
        ("", lambda path: read_measurements("mast.csv", TableOptions(metadata=path))),
        ("", lambda path: read_land(Location.of(path))),
        ("", lambda path: Location.of(path).read_json()),
    ],
)
def test_deep_files(tmp_path, start, read, depth):
    (tmp_path / "deep").write_text(start + "[" * depth + "]" * depth)
    with pytest.raises(InputError, match="more than 32 levels"):
        read(str(tmp_path / "deep"))


def test_dotted_keys():
    assert list(parse_toml("a." * 31 + "a = 1", "file")) == ["a"]
    with pytest.raises(InputError, match="more than 32 levels"):
        parse_toml("a." * 5000 + "a = 1", "file")


def test_a_dict_that_holds_itself():
    settings = {}
    settings["source"] = settings
    with pytest.raises(InputError, match="more than 32 levels"):
        load_settings(settings)
