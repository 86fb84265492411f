import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from shapely import Point, box

import windatlas
from tests.support import records
from tests.support.atlases import HOSTILE
from tests.support.pages import first_page
from tests.support.running import run_here
from windatlas.studies.area import findings, report

# The cells of "plain" are 0.5 degrees wide, from 2.75 E and 53.75 N. That at 55 N 3 E is empty.
LEASE = box(3.5, 54, 4.25, 54.5)


@pytest.fixture
def file_of(tmp_path):
    def write(shapes, name="leases.geojson"):
        features = [
            {"type": "Feature", "properties": {"name": key}, "geometry": shapely.geometry.mapping(shape)}
            for key, shape in shapes.items()
        ]
        (tmp_path / name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return tmp_path / name

    return write


@pytest.fixture
def areas_of(file_of):
    return lambda atlas, shapes, **options: windatlas.area(atlas, file_of(shapes), **options).to_dict()["areas"]


def band(south, north):
    """The area of a degree of longitude on a sphere, in any unit."""
    return np.sin(np.radians(north)) - np.sin(np.radians(south))


@pytest.mark.parametrize("block", [1, 64])
def test_cells_count_by_their_area_inside(atlases, file_of, monkeypatch, block):
    monkeypatch.setattr(findings, "_MAP_BLOCK", block)
    monkeypatch.setattr("windatlas.studies.area.findings.ROSE_BLOCK", block)
    atlas = atlases("plain")
    held = atlas.layers.sel(height=100, latitude=[54, 54.5], longitude=[3.5, 4]).isel(turbine=0)
    weights = np.outer([band(54, 54.25), band(54.25, 54.5)], [0.25, 0.5])
    result = windatlas.area(atlas, file_of({"other": box(4.3, 55, 4.4, 55.1), "lease": LEASE}))
    lease = result.to_dict()["areas"][1]
    for layer in ("mean_wind_speed", "power_density", "annual_energy", "capacity_factor"):
        values = held[layer].values
        expected = {"mean": np.average(values, weights=weights), "min": values.min(), "max": values.max()}
        assert lease[layer] == pytest.approx(expected, rel=2e-6)
    rose = (held.wind_rose.values * weights).sum(axis=(-2, -1)) / weights.sum()
    np.testing.assert_allclose(result.rose.sel(area="lease"), rose, atol=1e-6)
    np.testing.assert_allclose(lease["rose"]["frequency"], rose.sum(axis=1), atol=1e-6)
    assert lease["prevailing_direction"] == 30 * rose.sum(axis=1).argmax()
    assert (lease["covered"], lease["cells"], lease["note"]) == (1, 4, "")


def test_what_is_not_covered_is_said_and_ranks_are_shared(atlases, areas_of):
    shapes = {
        "half": box(4.5, 55, 5, 55.2),
        "far": box(20, 60, 21, 61),
        "gap": box(3, 54.8, 4, 55),
        "empty": Point(3, 55),
        "swapped": Point(54, 3),
        "mast": Point(4.4, 55.1),
    }
    with pytest.warns(windatlas.AtlasWarning, match=r"half is partly outside the atlas \(50 %\)\. far is wholly out"):
        areas = areas_of(atlases("plain"), shapes)
    assert [area["covered"] for area in areas] == pytest.approx([0.5, 0, 0.75, 0, 0, 1], abs=1e-4)
    assert [area["rank"] for area in areas] == [1, None, 3, None, None, 1]
    assert [area["note"] for area in areas[2:5]] == [
        "partly in cells without wind (25 %)",
        "the atlas has no wind there",
        "wholly outside the atlas; latitude and longitude look swapped",
    ]
    assert np.isnan(list(areas[1]["mean_wind_speed"].values())).all()


@pytest.mark.usefixtures("undrawn")
def test_the_first_page_names_the_leader_and_its_lead(atlases, file_of):
    atlas = atlases("plain")
    energy = atlas["annual_energy"].sel(height=100, latitude=54, longitude=[3.5, 4.5]).isel(turbine=0).values
    opening = first_page(windatlas.area(atlas, file_of({"West": Point(3.5, 54), "East": Point(4.5, 54)})))
    second, first = np.array(["West", "East"])[energy.argsort()]
    assert f"{first} ranks first" in opening
    assert f"{100 * (energy.max() / energy.min() - 1):.1f} % more energy than {second}" in opening
    assert "overlap" not in opening


def test_areas_that_all_miss_the_atlas_give_every_output(atlases, file_of, tmp_path):
    result = windatlas.area(atlases("plain"), file_of({"far": box(20, 60, 21, 61)}), turbine="IEA-15MW")
    assert "The atlas covers longitude 2.75 to 4.75" in result.html()
    result.save(tmp_path / "a.gpkg")
    facts, _, _, columns = pyogrio.raw.read(tmp_path / "a.gpkg", columns=["rank", "note"])
    assert np.isnan(columns[0][0])
    assert (columns[1][0], facts["geometry_type"]) == ("wholly outside the atlas", "Polygon")


@pytest.mark.parametrize(
    ("case", "latitude", "longitude", "height"),
    [
        ("plain", 54.25, 3.75, 100),  # on a corner of four cells
        ("plain", 54, 4, 70),
        ("projected", 54.3, 3.7, None),  # without series
        ("pacific", -17, -179.6, None),
        ("model", 54, 3, None),  # without directions
    ],
)
def test_a_point_agrees_with_the_site_report(atlases, areas_of, case, latitude, longitude, height):
    options = {"height": height, "turbine": "NREL_Reference_5MW_126"}
    site = windatlas.site(atlases(case), latitude, longitude, **options).to_dict()
    (area,) = areas_of(atlases(case), {"mast": Point(longitude, latitude)}, **options)
    expected = {name: site[name] for name in ("mean_wind_speed", "power_density", "weibull_shape")}
    expected |= {name: site["energy"][name] for name in ("annual_energy", "capacity_factor")}
    assert {name: area[name]["mean"] for name in expected} == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("height", [10, 40, 100])
def test_energy_from_the_roses_is_close_to_that_from_a_real_series(horns_rev, file_of, monkeypatch, height):
    monkeypatch.setattr(findings, "MOST_SERIES_VALUES", 0)
    options = {"height": height, "turbine": "IEA-15MW"}
    found = windatlas.area(horns_rev, file_of({"farm": Point(7.8, 55.5)}), **options).to_dict()
    exact = windatlas.site(horns_rev, 55.5, 7.8, **options).to_dict()["energy"]["annual_energy"]
    assert "bins of 1 m/s" in found["energy"]["method"]
    assert found["areas"][0]["annual_energy"]["mean"] == pytest.approx(exact, rel=0.001)


def test_return_values_are_those_for_50_years(horns_rev, areas_of):
    (area,) = areas_of(horns_rev, {"farm": Point(7.8, 55.5)})
    cell = horns_rev.layers.sel(height=100, return_period=50).sel(latitude=55.5, longitude=7.8, method="nearest")
    for layer in ("return_value", "return_value_10min"):
        assert area[layer]["max"] == float(cell[layer])


def test_air_density_counts_in_the_energy(build, areas_of, tmp_path, monkeypatch):
    record = records.wind(latitude=(54, 55), longitude=(3, 4))
    record["t2m"] = (0 * record.u10 + 300).assign_attrs(units="K")
    record["sp"] = (0 * record.u10 + 85_000).assign_attrs(units="Pa")
    atlas = build(records.save(record, tmp_path / "a.nc"), heights=[100, 150], layers={"turbines": ["IEA-15MW"]})
    assert atlas["air_density"].max() < 1
    stored = float(atlas["annual_energy"].sel(height=150, latitude=54, longitude=3).squeeze())
    for most, tolerance in ((10**9, 1e-4), (0, 0.005)):
        monkeypatch.setattr(findings, "MOST_SERIES_VALUES", most)
        (area,) = areas_of(atlas, {"mast": Point(3, 54)}, height=150, turbine="IEA-15MW")
        assert area["annual_energy"]["mean"] == pytest.approx(stored, rel=tolerance)
    stored, between = (str(windatlas.area(atlas, tmp_path / "leases.geojson", height=each)) for each in (150, 125))
    assert "150 m is extrapolated" in stored
    assert "The power curve is applied to each cell's" not in stored
    assert "The power curve is applied to each cell's" in between


def test_a_lease_across_180_degrees(atlases, file_of):
    result = windatlas.area(atlases("pacific"), file_of({"strait": box(179.75, -17.1, -179.25, -16.9)}))
    expected = atlases("pacific")["mean_wind_speed"].sel(height=100, latitude=-17, longitude=[180, 180.5]).mean()
    assert result.table.covered.tolist() == [1]
    assert result.table.mean_wind_speed_mean[0] == pytest.approx(float(expected))


def test_a_hub_that_is_too_low_is_said(atlases, file_of):
    with pytest.warns(windatlas.AtlasWarning, match="would strike"):
        assert "would strike" in str(windatlas.area(atlases("plain"), file_of({"a": LEASE}), height=10))


def test_names_stay_text_in_every_output(atlases, file_of, tmp_path):
    names = [HOSTILE, "007", "\x1b[2J$\\frac$ 北海", "-2+3"]
    file = file_of(dict(zip(names, [LEASE, Point(4, 55), box(4, 54, 5, 55), Point(30, 30)], strict=True)))
    outputs = [tmp_path / f"out.{suffix}" for suffix in ("csv", "geojson", "gpkg", "html")]
    done = run_here("area", atlases("plain").url, file, *(word for each in outputs for word in ("-o", each)))
    assert done.returncode == 0, done.stderr
    assert "\x1b" not in done.stdout + done.stderr
    assert "\nsecond line" not in done.stdout + done.stderr

    table = pd.read_csv(outputs[0], dtype={"name": str})
    assert table.name.tolist() == ["'" + HOSTILE.replace("\n", " "), "007", "[2J$\\frac$ 北海", "'-2+3"]
    assert table.attribution[0].startswith("'=")
    for output in outputs[1:3]:
        _, _, shapes, (found, speeds) = pyogrio.raw.read(output, columns=["name", "mean_wind_speed_mean"])
        assert found.tolist() == names
        assert shapely.from_wkb(shapes[0]).equals(LEASE)
        np.testing.assert_allclose(speeds, table.mean_wind_speed_mean)
    page = outputs[3].read_text("utf-8")
    assert "<script" not in page
    assert "\x1b" not in page
    assert "$\\frac$ 北海</text>" in page
    assert "Attribution: =1+1 &lt;script&gt;" in page


def test_json_is_strict_and_files_keep_their_order(atlases, file_of):
    files = file_of({"far": Point(0, 0)}, "b.geojson"), file_of({"lease": LEASE}, "a.geojson")
    done = run_here("area", atlases("projected").url, *files, "--json")
    far, lease = json.loads(done.stdout, parse_constant=pytest.fail)["areas"]
    assert (far["file"], far["mean_wind_speed"]) == ("b.geojson", {"mean": None, "min": None, "max": None})
    assert lease["area_km2"] == pytest.approx(6371**2 * np.radians(0.75) * band(54, 54.5), rel=0.005)


@pytest.mark.usefixtures("undrawn")
def test_an_atlas_of_the_first_release(file_of, tmp_path):
    zipfile.ZipFile(Path(__file__).parents[1] / "format/format-1.zip").extractall(tmp_path)
    result = windatlas.area(tmp_path / "sample", file_of({"lease": Point(-35, 45).buffer(0.01)}))
    waves = windatlas.open(tmp_path / "sample")["mean_wave_height"].sel(component="total", latitude=45, longitude=-35)
    assert result.table.mean_wave_height_mean[0] == float(waves)
    assert "50-year wind" in result.html()


def test_refusals(atlases, file_of, monkeypatch):
    atlas, file = atlases("plain"), file_of({"a": LEASE, "b": LEASE})
    with pytest.raises(windatlas.InputError, match="would be lost"):
        windatlas.area(atlas, file).save(file)
    assert "End it in .csv" in run_here("area", atlas.url, file, "-o", "a.shp").stderr
    with pytest.raises(windatlas.InputError, match="Name a file"):
        windatlas.area(atlas)
    monkeypatch.setattr(findings, "MAX_CELLS", 7)
    with pytest.raises(windatlas.InputError, match="over 7 cells"):
        windatlas.area(atlas, file)
    monkeypatch.setattr(report, "MAX_AREAS", 1)
    with pytest.raises(windatlas.InputError, match="holds 2 features"):
        windatlas.area(atlas, file)


def test_the_power_curve_is_not_written_over(atlases, file_of, tmp_path):
    curve, text = tmp_path / "curve.csv", "Wind speed [m/s],Power [kW]\n3,0\n12,3000\n25,3000\n"
    curve.write_text(text)
    done = run_here("area", atlases("plain").url, file_of({"a": LEASE}), "--turbine", curve, "-o", curve)
    assert (done.returncode, curve.read_text()) == (2, text)
    assert "is one of the inputs" in done.stderr
