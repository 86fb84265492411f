"""A clipped GeoTIFF against the published COG."""

import numpy as np
import pytest
import rasterio
from rasterio.windows import from_bounds

import windatlas
from tests.support.atlases import HOSTILE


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
