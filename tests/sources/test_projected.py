"""Fine models on projected grids. The wind is written by hand in grid components from a known true direction."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

import windatlas
from tests.support import records
from tests.support.extracts import extracted
from tests.support.stac import validated_catalog
from windatlas import InputError

NORA3 = "+proj=lcc +lat_0=66.3 +lon_0=-42 +lat_1=66.3 +lat_2=66.3 +R=6371000"
DOWA = (
    "+proj=lcc +lat_1=52.5 +lat_2=52.5 +lat_0=52.5 +lon_0=0 +x_0=-92963.487426 +y_0=230383.739533 +a=6371220 +b=6371220"
)
CERRA = "+proj=lcc +lat_0=50 +lon_0=8 +lat_1=50 +lat_2=50 +R=6371229"
WRF = "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=54 +lon_0=15 +R=6370000"
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
TRUE_DIRECTION, STEPS = 250, 8
TIME = pd.date_range("2001-01-01", periods=STEPS, freq="6h")


class Model:
    """6 by 5 nodes from 3 E 56 N. `turn` is the true bearing of grid north, from PROJ's component factors."""

    def __init__(self, crs, cell=3000.0):
        self.crs = pyproj.CRS.from_cf(crs) if isinstance(crs, dict) else pyproj.CRS(crs)
        to_lonlat = pyproj.Transformer.from_crs(self.crs, 4326, always_xy=True)
        x0, y0 = to_lonlat.transform(3, 56, direction="INVERSE")
        self.x, self.y = x0 + cell * np.arange(6), y0 + cell * np.arange(5)
        self.lon, self.lat = to_lonlat.transform(*np.meshgrid(self.x, self.y))
        if self.crs.is_projected:
            self.turn = pyproj.Proj(self.crs).get_factors(self.lon, self.lat).meridian_convergence
        else:  # grid north is the great circle to the rotated pole
            self.turn = pyproj.Geod(a=1, f=0).inv(
                self.lon, self.lat, *np.multiply.outer([-162, 39.25], np.ones((5, 6)))
            )[0]
        self.speed = 6 + np.arange(STEPS)[:, None, None] + 0.3 * np.arange(5)[:, None] + 0.1 * np.arange(6)

    def components(self):
        angle = np.radians(TRUE_DIRECTION - self.turn)
        return -self.speed * np.sin(angle), -self.speed * np.cos(angle)

    def dataset(self, variables, dims=("y", "x"), axes=True, places=("lon", "lat"), mapping=None):
        data = {
            name: (
                ("time", "height", *dims),
                np.broadcast_to(values, self.speed.shape)[:, None].astype("f4"),
                attributes,
            )
            for name, (values, attributes) in variables.items()
        }
        coordinates = {"time": TIME, "height": ("height", [100.0], {"units": "m"})}
        if places:
            coordinates |= {
                name: (dims, values.astype("f4")) for name, values in zip(places, (self.lon, self.lat), strict=True)
            }
        if axes:
            coordinates |= {dims[0]: self.y, dims[1]: self.x}
        return xr.Dataset(data | ({"crs": ((), 0, mapping)} if mapping else {}), coordinates)

    def grid_winds(self):
        names = ("x_wind", "y_wind")
        return {
            f"{name}_z": (component, {"standard_name": name, "units": "m/s"})
            for name, component in zip(names, self.components(), strict=True)
        }

    def polar(self, speed, direction, relative=False, **attributes):
        turn = self.turn if relative else 0
        return {
            speed: (self.speed, {"units": "m s-1"}),
            direction: (TRUE_DIRECTION - turn, {"units": "degree"} | attributes),
        }

    def assert_read(self, url, **source):
        """The wind is as it was written, and its nodes, in the CRS that was understood, are in their places."""
        wind = extracted({"url": url, **source}).sel(height=100)
        np.testing.assert_allclose(wind.wind_speed, self.speed, rtol=1e-5)
        np.testing.assert_allclose(wind.wind_direction, TRUE_DIRECTION, atol=0.5)
        to_lonlat = pyproj.Transformer.from_crs(windatlas.inspect(url, **source)["grid"]["crs"], 4326, always_xy=True)
        np.testing.assert_allclose(to_lonlat.transform(*np.meshgrid(wind.x, wind.y)), [self.lon, self.lat], atol=2e-4)

    def assert_built(self, atlas):
        np.testing.assert_allclose(atlas.series.wind_speed.sel(height=100), self.speed, atol=0.0051)
        assert (atlas.series.wind_direction == TRUE_DIRECTION).all()
        np.testing.assert_allclose(atlas.layers.longitude, self.lon, atol=2e-4)
        np.testing.assert_allclose(atlas.layers.latitude, self.lat, atol=2e-4)
        with rasterio.open(f"{atlas.url}/cog/mean_wind_speed_100m.tif") as cog:
            places = pyproj.Transformer.from_crs(4326, cog.crs, always_xy=True).transform(
                self.lon.ravel(), self.lat.ravel()
            )
            np.testing.assert_allclose(
                np.ravel(list(cog.sample(zip(*places, strict=True)))), self.speed.mean(axis=0).ravel(), rtol=1e-5
            )


def cf(model):
    return {key: value for key, value in model.crs.to_cf().items() if key != "crs_wkt"}


def test_nora3_grid_winds_are_turned_by_41_degrees(tmp_path):
    model = Model(NORA3)
    assert model.turn[0, 0] == pytest.approx(41, abs=0.5)
    model.assert_read(records.save(model.dataset(model.grid_winds(), mapping=cf(model)), tmp_path / "a.nc"))


def test_nora3_directions_are_true_already(tmp_path):
    model = Model(NORA3)
    dataset = model.dataset(
        model.polar("wind_speed", "wind_direction"),
        places=("longitude", "latitude"),
        mapping={"grid_mapping_name": "lambert_conformal_conic", "proj4": NORA3},
    )
    model.assert_read(records.save(dataset, tmp_path / "a.nc"))


@pytest.mark.parametrize("north", ["true", "grid"])
def test_dowa_files_of_one_node_need_their_north(tmp_path, north):
    model = Model(DOWA, 2500)
    mapping = cf(model) | {"standard_parallel": "52.5 52.5"}  # as text, like KNW's
    dataset = model.dataset(
        model.polar("wspeed", "wdir", north == "grid", standard_name="wind_from_direction"), mapping=mapping
    )
    for row, column in np.ndindex(5, 6):
        node = dataset.isel(y=[row], x=[column])
        records.save(node, tmp_path / "dowa" / f"ix{column}_iy{row}.nc", engine="scipy")
    with pytest.raises(InputError, match=r"source\.north"):
        extracted(tmp_path / "dowa" / "ix0_*.nc")
    model.assert_read(tmp_path / "dowa", north=north)


def test_newa(build, tmp_path):
    model = Model(WRF)
    mapping = {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": [30.0, 60.0],
        "semi_major_axis": 6370000.0,
    }
    mapping |= {"inverse_flattening": 0.0, "longitude_of_central_meridian": 15.0, "latitude_of_projection_origin": 54.0}
    winds = model.polar("WS", "WD", standard_name="wind_from_direction")
    dataset = model.dataset(winds, ("south_north", "west_east"), places=("XLON", "XLAT"), mapping=mapping).assign_attrs(
        MAP_PROJ=1
    )
    atlas = build(records.save(dataset, tmp_path / "a.nc"))
    model.assert_built(atlas)
    np.testing.assert_allclose(atlas.layers.x, model.x)


@pytest.mark.parametrize(
    ("crs", "cell"),
    [
        (CERRA, 5500),
        (NORA3, 3000),
        ("+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-30 +R=6371000", 10_000),
        ("+proj=merc +lat_ts=50 +R=6371000", 10_000),
        (ROTATED, 0.44),
    ],
)
def test_a_grid_given_only_by_latitude_and_longitude_is_kept(build, tmp_path, crs, cell):
    model = Model(crs, cell)
    model.assert_built(build(records.save(model.dataset(model.grid_winds(), axes=False), tmp_path / "a.nc")))


def test_cerra_says_true_north_in_its_units(tmp_path):
    model = Model(CERRA, 5500)
    dataset = model.dataset(
        model.polar("ws", "wdir", units="Degree true"), axes=False, places=("longitude", "latitude")
    )
    model.assert_read(records.save(dataset.rename(time="valid_time", height="heightAboveGround"), tmp_path / "a.nc"))


def test_a_rotated_pole_grid_is_warped_for_its_cogs_only(build, tmp_path, shared):
    model = Model(ROTATED, 0.11)
    atlas = build(records.save(model.dataset(model.grid_winds(), ("rlat", "rlon"), mapping=ROTATED), tmp_path / "a.nc"))
    model.assert_built(atlas)
    np.testing.assert_allclose(atlas.layers.x, model.x)
    item = next(validated_catalog(tmp_path / "out", shared).get_items(recursive=True))
    assert item.properties["proj:code"] == "EPSG:4326"
    assert "Warped" in item.assets["mean_wind_speed"].description


def test_nodes_that_fit_no_projection_are_interpolated_to_a_geographic_grid(build, tmp_path):
    model = Model(CERRA)
    row, column = np.mgrid[:5, :6]
    model.lon, model.lat = 3 + 0.1 * column + 0.004 * column**2, 56 + 0.06 * row + 0.003 * row**2 + 0.01 * column
    model.speed = np.broadcast_to(5 + 2 * (model.lon - 3) + 3 * (model.lat - 56), model.speed.shape)
    source = records.save(model.dataset(model.polar("WS", "WD", units="degrees true"), axes=False), tmp_path / "a.nc")
    mean = build(source, grid={"bounds": [3.1, 56.1, 3.5, 56.25], "resolution": 0.05})["mean_wind_speed"][0]
    np.testing.assert_allclose(mean, 3 * (mean.latitude - 56) + 5 + 2 * (mean.longitude - 3), atol=2e-3)
    assert build(source, name="default")["mean_wind_speed"].notnull().mean() > 0.7


def test_x_and_y_without_a_crs_need_the_setting(tmp_path):
    model = Model("EPSG:25831")
    source = records.save(model.dataset(model.grid_winds(), places=None), tmp_path / "a.nc")
    with pytest.raises(InputError, match="Set crs"):
        extracted(source)
    model.assert_read(source, crs="EPSG:25831")


@pytest.mark.parametrize("file_format", ["NETCDF3_64BIT", "NETCDF4"])
def test_wrfout_is_unstaggered_and_brought_to_heights_above_the_terrain(build, tmp_path, file_format):
    model = Model(WRF)
    terrain = 20.0 * np.arange(6) * np.ones((STEPS, 5, 1))
    faces = (
        np.array([0, 50, 120, 210, 330.0])[:, None, None]
        * (1 + 0.01 * np.arange(STEPS))[:, None, None, None]
        * np.ones((5, 6))
    )
    shape = np.log((faces[:, 1:] + faces[:, :-1]) / 2 / 0.01) / np.log(100 / 0.01)

    def staggered(values, axis):
        """Faces whose means are the cells' values."""
        result = [values.take(0, axis) + 0.5]
        for i in range(values.shape[axis]):
            result.append(2 * values.take(i, axis) - result[-1])
        return np.stack(result, axis)

    (u, v), plane = model.components(), ("south_north", "west_east")
    fields = {
        "U": (("Time", "bottom_top", "south_north", "west_east_stag"), staggered(u[:, None] * shape, 3)),
        "V": (("Time", "bottom_top", "south_north_stag", "west_east"), staggered(v[:, None] * shape, 2)),
        "PH": (("Time", "bottom_top_stag", *plane), 9.81 * faces * 0.1),
        "PHB": (("Time", "bottom_top_stag", *plane), 9.81 * (faces * 0.9 + terrain[:, None])),
        "U10": (("Time", *plane), 0.75 * u),
        "V10": (("Time", *plane), 0.75 * v),
        "HGT": (("Time", *plane), terrain),
        "XLAT": (("Time", *plane), np.broadcast_to(model.lat, terrain.shape)),
        "XLONG": (("Time", *plane), np.broadcast_to(model.lon, terrain.shape)),
    }
    attributes = {"MAP_PROJ": 1, "TRUELAT1": 30.0, "TRUELAT2": 60.0, "STAND_LON": 15.0, "MOAD_CEN_LAT": 54.0}
    dataset = (
        xr.Dataset(fields, attrs=attributes)
        .astype("f4")
        .assign(Times=("Time", TIME.strftime("%Y-%m-%d_%H:%M:%S").to_numpy("S19")))
    )
    for half in (slice(4), slice(4, None)):
        records.save(
            dataset.isel(Time=half),
            tmp_path / "run" / f"wrfout_d01_{half.start}",
            format=file_format,
            unlimited_dims=["Time"],
        )
    model.assert_read(tmp_path / "run")
    if file_format == "NETCDF4":  # workers need the variables that the heights are made from, too
        model.assert_built(build([xr.load_dataset(file) for file in (tmp_path / "run").iterdir()]))
    at_15_m = extracted(tmp_path / "run", heights=[15]).wind_speed.sel(height=15)
    np.testing.assert_allclose(at_15_m, model.speed * np.log(1500) / np.log(10_000), atol=0.0051)


def test_a_projected_reference_keeps_its_grid_and_needs_no_north(build, tmp_path):
    model, coarse = Model(DOWA, 2500), records.wind(steps=400, latitude=(55.5, 56.5), longitude=(2.5, 3.5))
    nodes = {
        "latitude": xr.DataArray(model.lat, dims=("y", "x")),
        "longitude": xr.DataArray(model.lon, dims=("y", "x")),
    }
    fine = records.speed_record(1.1 * records.speed(coarse).interp(nodes)).assign_coords(x=model.x, y=model.y)
    fine = fine.assign(wd100=(fine.ws100 * 0).assign_attrs(units="degree"), crs=((), 0, cf(model)))
    atlas = build(records.save(coarse, tmp_path / "a.nc"), reference={"url": records.save(fine, tmp_path / "b.nc")})
    np.testing.assert_allclose(atlas["calibration_scale"], 1.1, rtol=1e-4)
    with rasterio.open(f"{atlas.url}/cog/mean_wind_speed_100m.tif") as cog:
        assert cog.res == pytest.approx((2500, 2500))
        assert cog.xy(4, 0) == pytest.approx((model.x[0], model.y[0]))
        assert pyproj.Transformer.from_crs(cog.crs, model.crs).transform(*cog.xy(0, 0)) == pytest.approx(cog.xy(0, 0))


def test_axes_and_false_origin_in_kilometres(tmp_path):
    model = Model(DOWA)
    mapping = cf(model) | {key: cf(model)[key] / 1000 for key in ("false_easting", "false_northing")}
    dataset = model.dataset(model.grid_winds(), places=None, mapping=mapping)
    dataset = dataset.assign_coords({name: (name, dataset[name].values / 1000, {"units": "km"}) for name in "xy"})
    model.assert_read(records.save(dataset, tmp_path / "a.nc"))


def test_one_node_of_a_projected_grid_is_turned_or_refused(tmp_path):
    model = Model(NORA3)
    node = model.dataset(model.grid_winds(), axes=False, mapping=cf(model)).isel(x=2, y=2)
    np.testing.assert_allclose(
        extracted(records.save(node, tmp_path / "a.nc")).wind_direction, TRUE_DIRECTION, atol=0.5
    )
    with pytest.raises(InputError, match="set crs"):
        extracted(records.save(node.drop_vars("crs"), tmp_path / "b.nc"))
