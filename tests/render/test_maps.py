"""Maps, and what their pixels show for layers with planted values."""

import copy
import io
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
from matplotlib.figure import Figure
from PIL import Image

import windatlas
from tests.render.pictures import Picture
from tests.support.atlases import ROTATED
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


# What the pixels of a map show, for layers with planted values.

EMPTY, MARK, INK, CURVE = (230, 230, 230), (213, 94, 0), (28, 39, 51), (0, 114, 178)
# At 10 m, from south to north and west to east. No two are in one class of the legend, and none is on an edge.
SPEEDS = np.array([[4.1, 4.6, 5.1, 5.6], [6.1, 6.6, 7.1, 7.6], [np.nan, 8.6, 9.1, 9.6]])
GAIN_AT_100_M = 3


def with_speeds(atlas, speeds):
    """The atlas with `speeds` as its mean wind speed."""
    planted = copy.copy(atlas)
    layer = atlas["mean_wind_speed"]
    planted.layers = atlas.layers.assign(mean_wind_speed=layer.copy(data=np.broadcast_to(speeds, layer.shape)))
    return planted


@pytest.fixture
def plain(atlases):
    return with_speeds(atlases("plain"), [SPEEDS, SPEEDS + GAIN_AT_100_M])


def on_plain(latitude, longitude):
    """Shares to the right and up, in the plain atlas's 2.75 to 4.75° E and 53.75 to 55.25° N."""
    return (longitude - 2.75) / 2, (latitude - 53.75) / 1.5


def assert_shows(picture, panel, place, value):
    low, high = picture.shown(panel, *place)
    assert low <= value <= high
    assert high - low < 0.55


def assert_cells_show(picture, values):
    """`values` run from the bottom row up, and from the left."""
    rows, columns = values.shape
    for (row, column), value in np.ndenumerate(values):
        centre = (column + 0.5) / columns, (row + 0.5) / rows
        if np.isnan(value):
            assert picture.colour(picture.map, *centre) == EMPTY
            assert picture.shown(picture.map, *centre) is None
        else:
            assert_shows(picture, picture.map, centre, value)


# 31.62 m is halfway in ln z.
@pytest.mark.parametrize(("height", "gain"), [(10, 0), (31.62, GAIN_AT_100_M / 2), (None, GAIN_AT_100_M)])
def test_each_cell_has_its_colour_with_north_up_and_east_right(plain, tmp_path, height, gain):
    picture = Picture(plain, "mean_wind_speed", tmp_path / "a.png", height=height)
    assert_cells_show(picture, SPEEDS + gain)
    assert (picture.map.x_ticks["4°E"], picture.map.y_ticks["54°N"]) == pytest.approx(on_plain(54, 4))
    assert picture.map.height / picture.map.width == pytest.approx(1.5 / (2 * np.cos(np.radians(54.5))))


def test_a_map_of_many_cells_is_bilinear_between_their_centres(plain, tmp_path):
    steps = np.arange(10)
    plain.layers = plain.layers[["mean_wind_speed", "spatial_ref"]]
    plain.layers = plain.layers.reindex(latitude=54 + steps / 2, longitude=3 + steps / 2)
    atlas = with_speeds(plain, 5 + 0.75 * steps[:, None] + 0.25 * steps)
    picture = Picture(atlas, "mean_wind_speed", tmp_path / "a.png")
    for row, column in ((0.4, 1.4), (1.4, 8.4), (7.4, 0.4)):  # each in another class than its cell's centre
        assert_shows(picture, picture.map, ((column + 0.5) / 10, (row + 0.5) / 10), 5 + 0.75 * row + 0.25 * column)


def test_bounds_and_a_month_choose_what_is_shown(plain, tmp_path):
    months = plain["monthly_mean_wind_speed"]
    planted = (plain["mean_wind_speed"] + months["month"]).transpose(*months.dims)
    plain.layers["monthly_mean_wind_speed"] = months.copy(data=planted.values)
    options = {"height": 10, "select": {"month": 7}, "bounds": (3.4, 54.4, 4.1, 55.1)}
    picture = Picture(plain, "monthly_mean_wind_speed", tmp_path / "a.png", **options)
    low, high = np.transpose([picture.shown(picture.map, x, y) for y in (0.25, 0.75) for x in (0.25, 0.75)])
    assert (low + high) / 2 == pytest.approx(SPEEDS[1:, 1:3].ravel() + 7, abs=0.11)  # classes are 0.2 wide


def test_a_mark_and_a_section_are_at_their_places(plain, tmp_path):
    options = {"marks": [(54.9, 3.6, "Mast")], "section": (54, 4, 55, 4)}
    picture = Picture(plain, "mean_wind_speed", tmp_path / "a.png", **options)
    right, up = picture.find(picture.map, MARK)
    assert (right.mean(), up.mean()) == pytest.approx(on_plain(54.9, 3.6), abs=0.003)

    (meridian, start), (_, end) = on_plain(54, 4), on_plain(55, 4)
    right, up = picture.find(picture.map, INK)
    line = up[np.abs(right - meridian) < 0.002]
    assert (line.min(), line.max()) == pytest.approx((start, end), abs=0.006)  # the dots' radius
    assert np.diff(np.sort(line)).max() < 0.004  # unbroken, but for the dots' white rims

    # From A in the south the speed rises by 4 m/s, and with the logarithm of the height from 10 to 100 m.
    for along, height in ((0.1, 20), (0.1, 90), (0.6, 50), (0.85, 20)):
        speed = 5.1 + 4 * along + GAIN_AT_100_M * np.log10(height / 10)
        assert_shows(picture, picture.section, (along, (height - 10) / 90), speed)


def test_a_section_of_a_layer_without_heights_is_a_curve(plain, tmp_path):
    plain.layers["flat"] = plain["mean_wind_speed"].sel(height=10, drop=True)
    picture = Picture(plain, "flat", tmp_path / "a.png", section=(55, 4, 54, 4))
    along, up = picture.find(picture.section, CURVE)
    assert np.ptp(along) > 0.98
    assert picture.section.number_at(up) == pytest.approx(9.1 - 4 * along, abs=0.05)


@pytest.mark.parametrize(
    ("name", "crs", "bounds"),
    [("projected", "EPSG:32631", (510e3, 5990e3, 590e3, 6050e3)), ("rotated", ROTATED, (-8.5, 4.3, -8.1, 4.7))],
    ids=["projected", "rotated"],
)
def test_other_grids_show_their_cells_a_mark_and_a_true_graticule(atlases, tmp_path, name, crs, bounds):
    rows, columns = atlases(name)["mean_wind_speed"].shape[-2:]
    speeds = 5.1 + np.arange(rows)[:, None] + 0.5 * np.arange(columns)
    left, bottom, right, top = bounds
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform

    def degrees_at(across, up):
        return to_degrees(left + across * (right - left), bottom + up * (top - bottom))

    longitude, latitude = degrees_at(0.25, 0.5)
    atlas = with_speeds(atlases(name), speeds)
    picture = Picture(atlas, "mean_wind_speed", tmp_path / "a.png", marks=[(latitude, longitude, "")])
    assert_cells_show(picture, speeds)
    assert np.mean(picture.find(picture.map, MARK), axis=1) == pytest.approx((0.25, 0.5), abs=0.003)
    assert min(len(picture.map.x_ticks), len(picture.map.y_ticks)) >= 2
    for text, across in picture.map.x_ticks.items():
        assert degrees_at(across, 0)[0] == pytest.approx(float(text.removesuffix("°E")), abs=1e-4)
    for text, up in picture.map.y_ticks.items():
        assert degrees_at(0, up)[1] == pytest.approx(float(text.removesuffix("°N")), abs=1e-4)


def test_a_map_runs_on_across_the_date_line(atlases, tmp_path):
    speeds = 5.1 + np.arange(3)[:, None] * 2.5 + 0.5 * np.arange(5)  # 178.75° E to 178.75° W, 17.75 to 16.25° S
    atlas = with_speeds(atlases("pacific"), speeds)
    picture = Picture(atlas, "mean_wind_speed", tmp_path / "a.PNG", marks=[(-17.25, -179.25, "")])
    assert_cells_show(picture, speeds)
    assert np.mean(picture.find(picture.map, MARK), axis=1) == pytest.approx((0.8, 1 / 3), abs=0.003)
    assert (picture.map.x_ticks["180°"], picture.map.x_ticks["179°W"]) == pytest.approx((0.5, 0.9))
    assert picture.map.y_ticks["17°S"] == pytest.approx(0.5)
