"""The 10-minute 50-year wind and its IEC class."""

import numpy as np
import pytest

import windatlas
from windatlas.science.design_wind import lowest_class
from windatlas.studies.place import Place
from windatlas.studies.site.extremes import design_wind

HORNS_REV = (55.5, 7.75)


def changed(atlas, change):
    place = Place.of(atlas, *HORNS_REV)
    vars(place)["layers"] = change(place.layers)
    return place


@pytest.mark.parametrize(
    ("speed", "name"),
    [(20, "III"), (37.5, "III"), (37.51, "II"), (42.5, "II"), (42.6, "I"), (50, "I"), (57, "T"), (57.1, "S")],
)
def test_the_lowest_class_that_covers_a_speed(speed, name):
    assert lowest_class(speed) == name


def test_horns_rev_from_real_era5_needs_class_one(horns_rev):
    site = windatlas.site(horns_rev, *HORNS_REV)
    found = site.to_dict()["design_wind"]
    # The hourly 39.2 m/s would pass for class II.
    assert (found["wind_speed"], found["iec_class"]) == (pytest.approx(44.6, abs=0.2), "I")
    assert found["upper"] > 50
    text = str(site)
    assert f"95 % confidence interval {found['lower']:.1f} to {found['upper']:.1f}" in text
    assert f"indicative, by the design wind alone; the upper limit is in class {found['iec_class_of_upper']}" in text
    assert "1 hour, so too low for design" in text


def test_limits_scale_with_the_correction(horns_rev):
    speeds = {"return_value": 40, "return_value_lower": 36, "return_value_upper": 46, "return_value_10min": 44}
    layers = {name: ("return_period", [1, speed, 99]) for name, speed in speeds.items()}
    found = design_wind(changed(horns_rev, lambda stored: stored.assign(layers)))
    assert (found.wind_speed, found.lower, found.upper) == pytest.approx((44, 39.6, 50.6))
    assert (found.iec_class, found.iec_class_of_upper) == ("I", "T")


def test_without_limits_the_class_stands_alone(horns_rev):
    def without_limits(layers):
        return layers.assign(return_value_10min=layers.return_value * 0 + 40).drop_vars("return_value_upper")

    found = design_wind(changed(horns_rev, without_limits))
    assert (found.iec_class, found.upper, found.iec_class_of_upper) == ("II", None, None)


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda layers: layers.drop_vars("return_value_10min", errors="ignore"), "--overwrite"),
        (lambda layers: layers.drop_vars("return_value"), "longer record"),
        (lambda layers: layers.sel(return_period=[10, 100]), "50 in layers.return_periods"),
        (lambda layers: layers.assign(return_value=layers.return_value * np.nan), "fit failed"),
        (lambda layers: layers.assign(return_value_10min=layers.return_value * np.nan), "no correction"),
    ],
)
def test_no_other_value_passes_for_it(horns_rev, change, remedy):
    found = design_wind(changed(horns_rev, change))
    assert found.wind_speed is found.iec_class is None
    assert remedy in found.note


def test_a_coarse_record_says_why_it_has_none(atlases):
    site = windatlas.site(atlases("plain"), 54, 3)
    note = site.to_dict()["design_wind"]["note"]
    assert "step of 6 hours" in note
    assert note in str(site)
    assert "Design wind" not in str(site)
