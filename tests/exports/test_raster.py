"""A layer clipped to a user's polygons, and its GeoTIFF against the published COG."""

import shutil

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from rasterio.windows import from_bounds

import windatlas
from tests.exports.test_exports import SPEED
from tests.support.atlases import HOSTILE
from tests.support.running import run_here

# A clipped GeoTIFF against the published COG.


def assert_is_a_window_of(cog, file, band=1):
    """Gives the file's pixels."""
    with rasterio.open(file) as part, rasterio.open(cog) as whole:
        assert (part.crs, part.res, part.units) == (whole.crs, whole.res, whole.units[:1])
        assert np.isnan(part.nodata)
        window = from_bounds(*part.bounds, whole.transform)
        assert window.flatten() == pytest.approx(np.round(window.flatten()), abs=1e-6)
        pixels = part.read(1)
        held = np.isfinite(pixels)
        np.testing.assert_array_equal(
            pixels[held], whole.read(band, window=window.round_offsets().round_lengths())[held]
        )
    return pixels


@pytest.mark.parametrize(
    ("name", "bounds", "cells"),
    [
        ("plain", None, 11),
        ("pacific", (179.9, -17.1, -179.4, -16.5), 4),
        ("projected", (3.35, 54.2, 3.55, 54.3), 4),
        ("rotated", None, 16),
        ("rotated", (3.6, 54.4, 3.601, 54.401), 1),
    ],
)
def test_the_grid_and_values_are_those_of_the_cog(atlases, tmp_path, name, bounds, cells):
    atlas = atlases(name)
    windatlas.export(atlas, tmp_path / "a.tif", layer="mean_wind_speed", bounds=bounds)
    pixels = assert_is_a_window_of(f"{atlas.url}/cog/mean_wind_speed_100m.tif", tmp_path / "a.tif")
    assert len(np.unique(pixels[np.isfinite(pixels)])) == cells


def test_a_selection_is_a_band_of_the_cog_with_its_labels(atlases, tmp_path):
    file = tmp_path / "a.tiff"
    windatlas.export(atlases("plain"), file, layer="monthly_mean_wind_speed", height=10, select={"month": 3})
    assert_is_a_window_of(f"{atlases('plain').url}/cog/monthly_mean_wind_speed_10m.tif", file, band=3)
    with rasterio.open(file) as read:
        assert read.tags()["attribution"] == HOSTILE
        assert read.descriptions[0].endswith("at 10 m, Mar")


def test_a_height_between_two_is_linear_in_its_logarithm(atlases, tmp_path):
    windatlas.export(atlases("plain"), tmp_path / "a.tif", layer="mean_wind_speed", height=1000**0.5)
    with rasterio.open(tmp_path / "a.tif") as read:
        np.testing.assert_allclose(read.read(1)[::-1], atlases("plain")["mean_wind_speed"].mean("height"), rtol=1e-6)


# A layer clipped to a user's polygons.


def saved(folder, *shapes, crs="EPSG:4326"):
    file = folder / "lease.gpkg"
    pyogrio.raw.write(file, shapely.to_wkb(shapes), [], [], crs=crs, geometry_type="Unknown")
    return file


def test_cells_that_reach_into_a_polygon_with_a_hole_are_kept(atlases, tmp_path):
    atlas, file = atlases("projected"), tmp_path / "a.tif"  # cells of 10 km
    lease = shapely.box(525e3, 6005e3, 555e3, 6025e3) - shapely.box(529e3, 6009e3, 541e3, 6021e3)
    clip = saved(tmp_path, lease, shapely.box(571e3, 6001e3, 571.01e3, 6001.01e3), crs="EPSG:32631")
    done = run_here("export", atlas.url, "--layer", "mean_wind_speed", "--clip", clip, "-o", file)
    assert (done.returncode, done.stderr) == (0, "")
    pixels = assert_is_a_window_of(f"{atlas.url}/cog/mean_wind_speed_100m.tif", file)
    np.testing.assert_array_equal(np.isfinite(pixels), [[1, 1, 1, 1, 0, 0], [1, 0, 1, 1, 0, 0], [1, 1, 1, 1, 0, 1]])


def test_a_polygon_across_180(atlases, tmp_path):
    lease = shapely.box(179.4, -17.4, 180, -16.9) | shapely.box(-180, -17.4, -179.4, -16.9)
    clip = saved(tmp_path, lease)
    windatlas.export(atlases("pacific"), tmp_path / "a.tif", clip=clip, **SPEED)
    with rasterio.open(tmp_path / "a.tif") as read:
        assert tuple(read.bounds) == (179.25, -17.75, 180.75, -16.75)
    windatlas.export(atlases("pacific"), tmp_path / "a.geojson", clip=clip, **SPEED)
    lines = shapely.union_all(shapely.from_wkb(pyogrio.raw.read(tmp_path / "a.geojson")[2]))
    assert lease.covers(lines)
    assert lines.bounds == (-180, -17.4, 180, -16.9)


def test_contours_never_replace_the_file_that_clips_them(atlases, tmp_path):
    clip = tmp_path / "lease.geojson"
    clip.write_text(shapely.to_geojson(shapely.box(3, 54, 4, 55)))
    before = clip.read_bytes()
    with pytest.raises(windatlas.InputError, match="would be lost"):
        windatlas.export(atlases("plain"), clip, clip=clip, **SPEED)
    assert clip.read_bytes() == before


def test_an_export_or_a_map_never_replaces_a_file_of_the_atlas(atlases, tmp_path):
    folder = shutil.copytree(atlases("plain").url, tmp_path / "plain")
    (tmp_path / "alias").symlink_to(folder)
    atlas = windatlas.open(folder)
    with pytest.raises(windatlas.InputError, match="would be lost"):
        windatlas.export(atlas, tmp_path / "alias/cog/mean_wind_speed_10m.tif", **SPEED)
    with pytest.raises(windatlas.InputError, match="would be lost"):
        windatlas.plot(atlas, "mean_wind_speed", folder / "thumbnails/100m.png")
    for _ in range(2):
        windatlas.export(atlas, folder / "mine.tif", **SPEED)
    assert windatlas.verify(atlas) == {}


def test_bounds_cut_a_polygon_that_is_partly_outside(atlases, tmp_path):
    clip = saved(tmp_path, shapely.box(1.75, 54.1, 5, 54.2))
    with pytest.warns(windatlas.AtlasWarning, match="covers only 50 %"):
        said = windatlas.export(atlases("plain"), tmp_path / "a.tif", clip=clip, bounds=(0, 50, 3.75, 60), **SPEED)
    assert "2 x 1 pixels" in said


@pytest.mark.parametrize(
    ("shape", "bounds", "message"),
    [
        (shapely.Point(3, 54), None, "only points"),
        (shapely.box(54, 3, 55, 4), None, "miss the atlas"),
        (shapely.box(3, 54, 3.2, 54.2), (4, 54, 5, 55), "outside the bounds"),
    ],
)
def test_refusals(atlases, tmp_path, shape, bounds, message):
    with pytest.raises(windatlas.InputError, match=message):
        windatlas.export(atlases("plain"), tmp_path / "a.tif", clip=saved(tmp_path, shape), bounds=bounds, **SPEED)
