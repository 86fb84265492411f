"""Settings files as people type and save them."""

import pytest

from windatlas import InputError
from windatlas.settings import load_settings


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
