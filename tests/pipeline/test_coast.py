import json

import numpy as np
import pyproj
import pytest

import windatlas
from tests.support import records
from windatlas.geo.coast import coast_of

GLOBE = pyproj.Geod(ellps="WGS84")


def test_solers_distances():
    """Soler-Bientz and Watson (2016), table 1, but for London Array, where GSHHG has land 22.5 km away."""
    sites = [
        (53, 0.625, 3),
        (53, 1.25, 6),
        (53.5, 0.625, 28),
        (51.9434, 1.9221, 29),
        (53.5, 1.25, 60),
        (53.5, 1.875, 73),
    ]
    sites += [(53, 3.125, 101), (53.5, 3.125, 117), (54, 3.125, 144), (54.5, 3.125, 182), (55, 3.125, 223)]
    latitude, longitude, published = np.transpose(sites)
    np.testing.assert_allclose(coast_of(None).surroundings(longitude, latitude, 12).distance.round(), published, atol=1)


def test_fetch_at_meetpost_noordwijk():
    """POWER table 5-6, from another coastline. Sectors 30 and 210 graze the coast, and so say little of it."""
    fetch = coast_of(None).surroundings(np.array([4.29611]), np.array([52.27389]), 12).fetch[0]
    np.testing.assert_allclose(fetch[2:7], [12.82, 9.73, 9.45, 9.88, 13.59], atol=0.7)
    assert fetch[[0, 8, 9, 10, 11]].min() > 50


def test_land_lakes_mid_ocean_and_the_antimeridian():
    places = np.array([(10, 50), (-87.5, 47.6), (-25, 50), (180.05, -16.8), (-179.95, -16.8), (np.nan, np.nan)])
    found = coast_of(None).surroundings(places[:, 0], places[:, 1], 12)
    np.testing.assert_array_equal(found.land, [1, 0, 0, 1, 1, np.nan])
    assert (found.distance[0], found.fetch[0].max(), found.fetch[2].min()) == (0, 0, 500)
    assert found.distance[2] == pytest.approx(GLOBE.inv(-25, 50, -10.6, 52.05)[2] / 1000, rel=0.01)  # the Blaskets


def test_own_polygons_against_geodesics_to_their_edge(build, tmp_path):
    ring = np.array([(3.6, 54.3), (4.4, 54.2), (4.1, 54.55), (4.3, 54.9), (3.6, 54.3)])
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring.tolist()]}}
    (file := tmp_path / "land.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]}), "utf-16"
    )
    source = records.save(records.wind(steps=8), tmp_path / "a.nc")
    layers = build(source, coast={"polygons": file, "skip_land": True}).layers
    edge = np.concatenate([np.linspace(ring[i], ring[i + 1], 20_000) for i in range(4)])
    for row, column in np.ndindex(3, 4):
        cell = layers.isel(latitude=row, longitude=column, height=0)
        assert bool(cell.land) == bool(cell.mean_wind_speed.isnull()) == ((row, column) == (1, 2))
        if not cell.land:
            bearing, _, metres = GLOBE.inv(*np.broadcast_arrays(cell.longitude.item(), cell.latitude.item(), *edge.T))
            sector = (bearing + 15) % 360 // 30
            expected = [metres[sector == i].min(initial=500e3) / 1000 for i in range(12)]
            np.testing.assert_allclose(cell.fetch, expected, rtol=3e-3)
            assert float(cell.distance_to_coast) == pytest.approx(min(expected), rel=1e-3)
    assert layers.land.sum() == 1
    assert "are empty" not in layers.attrs["warnings"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nonsense", "not GeoJSON"),
        ('{"type": "LineString", "coordinates": [[0,0],[1,1]]}', "no polygon"),
        ('{"type": "Polygon", "coordinates": [[[5e5,6e6],[6e5,6e6],[6e5,7e6]]]}', "not in longitude"),
    ],
)
def test_bad_polygons(build, tmp_path, text, message):
    (tmp_path / "land.geojson").write_text(text)
    with pytest.raises(windatlas.InputError, match=message):
        build(records.save(records.wind(steps=8), tmp_path / "a.nc"), coast={"polygons": tmp_path / "land.geojson"})
