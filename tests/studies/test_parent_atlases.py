"""The reports of an atlas that is built from a calibrated one."""

import numpy as np
import pytest

import windatlas
from tests.support import records
from tests.support.pages import as_read


@pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning")
def test_a_site_tells_the_parents_history_and_has_no_limits_or_p90(build, tmp_path):
    model = records.save(records.wind(steps=3653, freq="D", latitude=(45,), longitude=(-35,)), tmp_path / "a.nc")
    parent = build(model, name="parent", reference={"url": model}, heights=[100, 150])
    child = build(f"{parent.url}/series.zarr", name="child", heights=[125], layers={"turbines": "NREL-5MW"})

    for turbine in ("NREL-5MW", "IEA-15MW"):
        site = windatlas.site(child, 45, -35, turbine=turbine)
        assert "There is no P90 energy" in " ".join(site.cautions)
    page = as_read(site.html())
    assert "calibrated against a reference by Weibull transformation" in page
    assert "The wind at 125 m is extrapolated" in page
    assert "The mean has no confidence interval" in page
    assert "is not calibrated" not in page
    assert "uncalibrated" not in page
    assert np.isnan(site._findings.extremes.fit.curve.upper).all()
