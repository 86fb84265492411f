"""The public functions give the same for an object in memory as for its file."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import windatlas
from tests.support import records

pytestmark = pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning")
PLACE = {"latitude": 55.25, "longitude": 7.25}
CURVE = pd.DataFrame({"Wind speed [m/s]": [3, 7.5, 12, 25], "Power [kW]": [0, 1250, 3000, 3000]})


@pytest.fixture(scope="module")
def atlas(tmp_path_factory, client):
    record = records.wind("2020-01-01", 24 * 60, "h", latitude=(55, 55.5), longitude=(7, 7.5))
    output = tmp_path_factory.mktemp("objects")
    return windatlas.build({"name": "test", "output": output, "source": {"url": record}}, client)


@pytest.fixture
def curve_file(write):
    return write(CURVE.to_csv(index=False), "turbine.csv")


def test_a_sites_own_frame_agrees_with_its_atlas(atlas, curve_file):
    site = windatlas.site(atlas, height=100, turbine=CURVE, **PLACE)
    np.testing.assert_equal(site.to_dict(), windatlas.site(atlas, height=100, turbine=curve_file, **PLACE).to_dict())
    frame = site.to_dataframe()
    compared = windatlas.validate(atlas, frame, hub_height=100, turbine=CURVE).concurrent()
    assert compared.index.equals(frame.index)
    np.testing.assert_allclose(compared["measured_wind_speed"], compared["atlas_wind_speed"], rtol=1e-6)


def test_a_survey_of_a_frame_of_its_file_and_of_what_it_cleaned(atlas, write):
    mast = windatlas.site(atlas, height=100, **PLACE).to_dataframe().astype(float).round(2).add_suffix("_100m")
    mast = pd.DataFrame(mast.to_dict("series")).tz_localize("UTC").tz_convert("Etc/GMT-2")
    survey = windatlas.survey(mast, **PLACE)
    pd.testing.assert_frame_equal(survey.table, windatlas.survey(write(mast.to_csv(), "measurements.csv")).table)
    again = windatlas.survey(survey.cleaned())
    pd.testing.assert_frame_equal(again.cleaned(), survey.cleaned())
    (site,) = again.to_dict()["sites"]
    assert (site["latitude"], site["time_zone_known"], site["files"]) == (55.25, True, ["<DataFrame>"])


def test_areas_of_a_geodataframe_and_of_its_file(atlas, tmp_path, curve_file):
    shapes = [shapely.box(7.1, 55.1, 7.3, 55.3), shapely.Point(7.4, 55.4)]
    frame = geopandas.GeoDataFrame({"name": ["Lease", "Mast"]}, geometry=shapes, crs=4326).to_crs(25832)
    frame.to_file(tmp_path / "leases.gpkg")
    in_memory = windatlas.area(atlas, frame, turbine=CURVE).table
    from_file = windatlas.area(atlas, tmp_path / "leases.gpkg", turbine=curve_file).table
    pd.testing.assert_frame_equal(in_memory.drop(columns="file"), from_file.drop(columns="file"))
