"""Settings files as people type and save them, and the limit on nesting."""

import pytest

from windatlas import InputError
from windatlas.geo.features import read_land
from windatlas.settings.loading import load_settings, parse_toml
from windatlas.storage.location import Location
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.read import read_measurements

# Settings files as people type and save them.


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_settings_as_editors_save_them(tmp_path, encoding, newline):
    text = 'name = "a"\noutput = "out"\ntitle = "Sprogø"\nheights = 100\n[source]\nurl = "data/*.nc"\n'
    (tmp_path / "a.toml").write_bytes(text.replace("\n", newline).encode(encoding))
    settings = load_settings(tmp_path / "a.toml")
    assert (settings.title, settings.heights, settings.source.url) == (
        "Sprogø",
        [100],
        [f"{tmp_path}/data/*.nc"],
    )


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ('output = "C:\\data"', "forward slashes"),
        ("output = \u201cout\u201d", "curly"),
        ("x = 0,5", "with a point"),
    ],
)
def test_toml_slips_get_their_remedy(tmp_path, line, hint):
    (tmp_path / "a.toml").write_text(f'name = "a"\n{line}\n', encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2.*{hint}"):
        load_settings(tmp_path / "a.toml")


# Every document that users write has the same limit on nesting.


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
