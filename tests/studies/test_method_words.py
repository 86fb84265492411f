"""An atlas's method in sentences."""

import json
from typing import get_args

import pytest
import xarray as xr

from windatlas.science import extremes, weibull
from windatlas.settings.model import PressureSettings
from windatlas.studies.provenance import Method

RECORD = {"files": [{"url": "s3://bucket/a.nc"}], "file_count": 3, "levels": [10.0, 100.0]}


def method(weibull_fit="moments", extreme_fit="gumbel", **settings):
    inputs = {"source": RECORD, "reference": RECORD | {"files": [{"url": "b.zarr/"}], "file_count": 1}}
    layers = {
        "weibull_scale": ((), 1, {"weibull_fit": weibull_fit}),
        "return_value": ((), 1, {"extreme_fit": extreme_fit}),
    }
    attributes = {"settings": json.dumps({"source": {}} | settings), "inputs": json.dumps(inputs)}
    return Method(xr.Dataset(layers, attrs=attributes))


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
