"""How an atlas was made, in sentences, and heights beyond the inputs' levels."""

import json
from typing import get_args

import numpy as np
import pytest
import xarray as xr

import windatlas
from tests.support import records
from tests.support.pages import as_read
from windatlas.published.series import CalibrationSite, CalibrationSites
from windatlas.science import extremes, weibull
from windatlas.settings.model import PressureSettings
from windatlas.studies.place import extrapolated_heights, is_extrapolated
from windatlas.studies.provenance import MethodDescription

# Heights beyond the inputs' levels, in reports.

MAST = CalibrationSites(50, [CalibrationSite("mast", 54, 3, [60, 150], 150)]).to_attributes()


def without_the_attribute(source, reference=None, layer="calibration_scale", cells=2, attributes=None):
    inputs = {"source": {"levels": source}} | ({"reference": {"levels": reference}} if reference else {})
    values = (("height", "x"), np.ones((4, cells)))
    attributes = {"inputs": json.dumps(inputs)} | (attributes or {})
    return xr.Dataset({"mean_wind_speed": values, layer: values}, {"height": [10.0, 100, 150, 200]}, attributes)


@pytest.mark.parametrize(
    ("layers", "expected"),
    [
        (without_the_attribute([10, 100]), [150, 200]),
        (without_the_attribute([]), []),  # from pressure
        (without_the_attribute([10, 100], [60, 150]), [10, 200]),
        (without_the_attribute([10, 100], [50, 150], layer="calibration_map_speed"), [200]),
        (without_the_attribute([10, 100], [60, 150], attributes=MAST), [150, 200]),
        (without_the_attribute([10, 100], [60, 150], attributes=MAST, cells=1), [200]),
    ],
)
def test_an_older_atlas_is_judged_by_its_recorded_inputs(layers, expected):
    assert extrapolated_heights(layers) == expected


def test_a_height_next_to_an_extrapolated_one_counts():
    layers = without_the_attribute([10, 200], attributes={"extrapolated_heights": [150.0]})
    assert [height for height in (10, 99, 100, 101, 150, 170, 200) if is_extrapolated(layers, height)] == [
        101,
        150,
        170,
    ]


@pytest.mark.usefixtures("undrawn")
def test_reports_say_so(build, tmp_path):
    atlas = build(records.save(records.wind(steps=8), tmp_path / "a.nc"), heights=[100, 150])
    within, beyond = (windatlas.site(atlas, 54, 3, height) for height in (100, 120))
    assert [site.to_dict()["height_is_extrapolated"] for site in (within, beyond)] == [False, True]
    assert "extrapolated" not in str(within)
    assert "The wind at 120 m is extrapolated" in str(beyond)
    html = as_read(beyond.html())
    assert "The wind at 120 m is extrapolated" in html
    assert "The wind at 150 m, beyond the levels" in html.split("<h2>Sources")[1]


# An atlas's method in sentences.

RECORD = {"files": [{"url": "s3://bucket/a.nc"}], "file_count": 3, "levels": [10.0, 100.0]}


def method(weibull_fit="moments", extreme_fit="gumbel", **settings):
    inputs = {"source": RECORD, "reference": RECORD | {"files": [{"url": "b.zarr/"}], "file_count": 1}}
    layers = {
        "weibull_scale": ((), 1, {"weibull_fit": weibull_fit}),
        "return_value": ((), 1, {"extreme_fit": extreme_fit}),
    }
    attributes = {"settings": json.dumps({"source": {}} | settings), "inputs": json.dumps(inputs)}
    return MethodDescription(xr.Dataset(layers, attrs=attributes))


def test_every_estimator_has_words_of_its_own():
    choices = [{"weibull_fit": name} for name in get_args(weibull.Estimator)[1:]]
    choices += [{"extreme_fit": name} for name in get_args(extremes.Estimator)]
    assert len({method(**choice).fits() for choice in choices}) == len(choices)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({}, "is not calibrated"),
        ({"reference": {}, "calibration": {"sectors": 8}}, "in each of 8 direction sectors"),  # as first released
        ({"reference": {}, "calibration": {"method": "refined"}}, "refined for wind direction"),
        ({"reference": {"kind": "map"}}, "map of mean wind speed in b.zarr"),
        ({"reference": {"kind": "measurements"}, "calibration": {"sectors": 1}}, "fades with the distance"),
    ],
)
def test_the_calibration(settings, said):
    assert said in method(**settings).calibration()


def test_the_source():
    assert method().source() == "The wind comes from a.nc and 2 more files (at 10 and 100 m)."
    assert "from ECMWF's ERA5 reanalysis" in method(source={"product": "era5"}).source()
    from_pressure = method(source={"kind": "pressure"}, pressure=PressureSettings().model_dump()).source()
    assert "0.03 m on land, and at sea it is 0.0002 m. The air is taken to be neutrally stable." in from_pressure
