"""A place's climate as windIO validates it and as PyWake uses it."""

import re
import runpy
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import windIO
import xarray as xr
import yaml
from scipy.special import gamma

import windatlas
from tests.exports.test_exports import FREQUENCIES, NODE
from windatlas.exports.text import windio_text

SCHEMA = "plant/energy_resource"  # read from the package's own files


def test_real_era5_passes_a_validation_that_a_broken_file_fails(horns_rev, tmp_path):
    windatlas.export(horns_rev, tmp_path / "a.yaml", **NODE)
    document = windIO.validate(tmp_path / "a.yaml", SCHEMA)
    resource = document["wind_resource"]
    shares, scale, shape = (np.array(resource[key]["data"]) for key in ("sector_probability", "weibull_a", "weibull_k"))
    assert resource["wind_direction"] == list(range(0, 360, 30))
    np.testing.assert_allclose(shares, FREQUENCIES, atol=1e-4)
    assert shares @ (scale * gamma(1 + 1 / shape)) == pytest.approx(9.7404, abs=0.001)
    assert resource["reference_height"] == resource["shear"]["h_ref"] == 100
    at_10_m = 9.7404 - (9.7404 - 9.3416) * np.log(10) / np.log(100 / 60)  # from the means at 100 and 60 m
    assert resource["shear"]["alpha"] == pytest.approx(np.log10(9.7404 / at_10_m), abs=1e-4)
    assert not {"turbulence_intensity", "density"} & set(resource)

    resource["weibull_a"]["data"] = "strong"
    with pytest.raises(jsonschema.ValidationError, match="weibull_a"):
        windIO.validate(document, SCHEMA)


def test_users_text_stays_text(atlases, tmp_path):
    windatlas.export(atlases("plain"), tmp_path / "a.yml", latitude=54, longitude=3)
    document = windIO.load_yaml(tmp_path / "a.yml")
    assert list(document) == ["name", "wind_resource"]
    assert document["name"].startswith('=1+1 <script>alert("x")</script> $a$ second line: 54° N')
    assert "\n# Attribution: =1+1 <script>" in (tmp_path / "a.yml").read_text("utf-8")


def test_rare_sectors_air_density_and_yaml_in_a_title():
    nan = np.nan
    by_sector = {
        "sector_frequency": [0.99999, 0.00001, 0],
        "sector_mean_wind_speed": [8, 4, nan],
        "sector_weibull_scale": [9, nan, nan],
        "sector_weibull_shape": [2.5, nan, nan],
    }
    layers = xr.Dataset({name: ("sector", values) for name, values in by_sector.items()}, {"sector": [0, 120, 240]})
    layers = layers.assign(weibull_scale=8.5, weibull_shape=2.0, air_density=1.2)
    text = windio_text(layers, 100.0, "!include a.yaml", ["a\u2028b: c\x85d: e\rf: g"])
    document = windIO.validate(yaml.safe_load(text), SCHEMA)
    resource = document["wind_resource"]
    assert document["name"] == "!include a.yaml"
    assert resource["sector_probability"]["data"] == by_sector["sector_frequency"]
    assert resource["weibull_a"]["data"] == pytest.approx([9, 8 / np.sqrt(np.pi), 8.5])
    assert resource["weibull_k"]["data"] == [2.5, 2, 2]
    assert resource["density"] == {"data": 1.2, "dims": []}


def test_the_example_gives_the_yield_of_horns_rev_1(horns_rev, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["pywake_yield.py", horns_rev.url])
    runpy.run_path(Path(__file__).parents[2] / "examples" / "pywake_yield.py")
    gross, net = map(float, re.findall(r"([\d.]+) GWh", capsys.readouterr().out))

    from py_wake.examples.data.hornsrev1 import power_curve

    np.savetxt(tmp_path / "v80.csv", power_curve / [1, 1000], delimiter=",", header="speed,power [kW]", comments="")
    site = windatlas.site(horns_rev, 55.49, 7.84, height=70, turbine=tmp_path / "v80.csv").to_dict()
    assert gross == pytest.approx(80 * site["energy"]["annual_energy"], rel=0.01)
    assert 0.08 < 1 - net / gross < 0.14  # wakes count, and take about a tenth
