import io
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import windatlas
from tests.support.running import run_here
from windatlas.published.atlas import grid_of
from windatlas.render.maps import cross_section


def texts(file):
    return " ".join(text.text or "" for text in ElementTree.parse(file).iterfind(".//{*}text"))


def test_the_command_draws_marks_and_a_section(atlases, tmp_path):
    file = tmp_path / "a.svg"
    options = ["--height", 80, "--select", "month=7", "--mark", "54.2,3.5,<b>$x$, y", "--section", 54, 3, 54.5, 4.5]
    done = run_here("plot", atlases("plain").url, "monthly_mean_wind_speed", *options, "-o", file)
    assert done.returncode == 0, done.stderr
    for text in ("Monthly mean wind speed at 80 m, Jul", "<b>$x$, y", "Distance from A to B", "GSHHG", "<script>"):
        assert text in texts(file)


def test_without_an_output_the_map_is_a_figure_to_draw_on(atlases):
    atlas = atlases("plain")
    figure = windatlas.plot(atlas, "mean_wind_speed", height=100)
    assert isinstance(figure, Figure)
    np.testing.assert_array_equal(figure.axes[0].images[0].get_array().filled(np.nan), atlas["mean_wind_speed"][1])
    figure.axes[0].plot(4, 54.5, "s", color="#ff00ff", markersize=20)
    pixels = np.asarray(Image.open(io.BytesIO(figure._repr_png_())).convert("RGB"))
    assert (pixels == (255, 0, 255)).all(axis=-1).sum() > 400


def test_a_section_runs_through_the_cells(atlases):
    layer = atlases("plain")["mean_wind_speed"]
    line = cross_section(grid_of(atlases("plain")), layer, (54, 4, 55, 4))
    assert line.distance[-1] == pytest.approx(111.3, abs=0.1)
    np.testing.assert_allclose(line.values, layer.sel(longitude=4).interp(latitude=line.y.clip(54, 55)), rtol=1e-6)


@pytest.mark.parametrize(("name", "file", "start"), [("projected", "a.pdf", b"%PDF"), ("point", "a.svg", b"<?xml")])
def test_the_suffix_names_the_format(atlases, tmp_path, name, file, start):
    windatlas.plot(atlases(name), "mean_wind_speed", tmp_path / file)
    assert (tmp_path / file).read_bytes().startswith(start)


def test_return_values_and_hours_carry_their_cautions(horns_rev, tmp_path):
    with pytest.warns(windatlas.AtlasWarning, match="Showing return_period=10"):
        windatlas.plot(horns_rev, "return_value", tmp_path / "a.svg")
    largest = float(horns_rev["annual_max_wind_speed"].sel(height=100).max())
    assert "time step of 1 hour" in texts(tmp_path / "a.svg")
    assert f"seen is {largest:.1f} m/s" in texts(tmp_path / "a.svg")
    windatlas.plot(horns_rev, "diurnal_mean_wind_speed", tmp_path / "a.svg", select={"hour": 9})
    assert "09-10 and 21-22 UTC" in texts(tmp_path / "a.svg")


@pytest.mark.parametrize(
    ("layer", "options", "message"),
    [
        ("mean_speed", {}, "Did you mean mean_wind_speed"),
        ("mean_wind_speed", {"select": {"month": 1}}, "nothing to select"),
        ("monthly_mean_wind_speed", {"select": {"month": 13}}, "no month 13"),
        ("mean_wind_speed", {"marks": [(3, 54, "")]}, "swapped"),
        ("mean_wind_speed", {"section": (54, 3, 54, 3)}, "starts where it ends"),
        ("mean_wind_speed", {"bounds": (2.9, 54.9, 3.1, 55.1)}, "empty in every cell"),
    ],
)
def test_refusals(atlases, tmp_path, layer, options, message):
    with pytest.raises(windatlas.InputError, match=message):
        windatlas.plot(atlases("plain"), layer, tmp_path / "a.png", **options)
