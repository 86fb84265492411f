"""The command and the first page of the study of variability."""

import json

import numpy as np
import pytest
import xarray as xr

import windatlas
from tests.studies.variability import planted
from tests.studies.variability.planted import GRID, analysed, cells
from tests.support.pages import first_page
from tests.support.records import save, wind
from tests.support.running import run_here
from windatlas.studies.variability.sections import significance


@pytest.mark.usefixtures("undrawn")
def test_horns_rev_against_the_nao(horns_rev, shared, tmp_path):
    nao, maps, page = shared / "data/indices/cru_nao.dat", tmp_path / "maps.nc", tmp_path / "report.html"
    done = run_here(
        "variability", horns_rev.url, "--index", nao, "--against", horns_rev.url, "--json", "-o", maps, "-o", page
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert (found["index"]["first_winter"], found["index"]["last_winter"]) == (1998, 2008)
    assert found["index"]["running_correlation"] is None
    assert "warning: No running correlation" in done.stderr
    assert (found["comparison"]["mean_difference"], found["comparison"]["suspect_periods"]) == (0, [])
    assert "cru_nao.dat" in page.read_text("utf-8")
    with xr.open_dataset(maps) as written:
        assert float(written.index_correlation.sel(latitude=55.5, longitude=7.75)) == pytest.approx(0.8125, abs=5e-5)
        assert "crs_wkt" in written.spatial_ref.attrs
    assert windatlas.variability(horns_rev, index=nao).to_dict()["index"] == found["index"]


def test_an_atlas_of_one_month_has_no_figure(build, tmp_path):
    atlas = build(save(wind(steps=120), tmp_path / "wind.nc"))
    found = windatlas.variability(atlas.url)
    assert "supports no figure" in str(found)
    assert "No long-term means" in found.html()
    found.save(tmp_path / "maps.nc")
    done = run_here("variability", atlas.url, "--repair", "sixties")
    assert (done.returncode, "1960-1965" in done.stderr) == (2, True)


def test_energy_on_a_projected_grid_against_one_cell(build, shared, tmp_path):
    record = wind(steps=4383, freq="1D")
    turbines = [str(shared / "data/turbines/NREL_Reference_5MW_126.csv")]
    grid = {"crs": "EPSG:32631", "bounds": [500e3, 6000e3, 590e3, 6090e3], "resolution": 15e3}
    atlas = build(save(record, tmp_path / "all.nc"), grid=grid, layers={"turbines": turbines}, series={"store": False})
    single = build(save(record.isel(latitude=[1], longitude=[1]), tmp_path / "one.nc"), name="one")
    found = windatlas.variability(atlas, against=single)
    assert found.to_dict()["long_term"]["energy"]["mean"] == pytest.approx(float(atlas["annual_energy"].mean()), 1e-3)
    assert 0 < found.to_dict()["comparison"]["shared_area"] < 0.5
    found.save(tmp_path / "maps.nc")
    with xr.open_dataset(tmp_path / "maps.nc") as written:
        assert written.latitude.dims == ("y", "x")
    alone = windatlas.variability(single, against=atlas)
    assert alone.to_dict()["regimes"] is None
    assert abs(alone.to_dict()["comparison"]["mean_difference"]) < 0.1


def test_the_credit_of_both_atlases_is_in_every_output(tmp_path):
    monthly = planted.weather(years=3)
    first = planted.cells(monthly, credit={"attribution": "Met <Office>", "license": "CC-BY-4.0"})
    second = planted.cells(monthly, name="other", credit={"attribution": "Second source"})
    found = planted.analysed(first, second=second)
    document, page = found.to_dict(), found.html()
    assert (document["attribution"], document["license"]) == ("Met <Office>", "CC-BY-4.0")
    assert (document["comparison"]["attribution"], document["comparison"]["license"]) == ("Second source", None)
    assert all(text in page for text in ("Met &lt;Office&gt;", "CC-BY-4.0", "Second source"))
    assert "Attribution of other: Second source" in str(found)
    found.save(tmp_path / "maps.nc")
    with xr.open_dataset(tmp_path / "maps.nc") as written:
        assert (written.attribution, written.second_atlas_attribution) == ("Met <Office>", "Second source")


@pytest.mark.usefixtures("undrawn")
def test_the_windiest_and_calmest_years_are_named_and_indexed():
    annual = np.array([10, 11, 10, 9.5, 9.5])  # a mean of 10, and a standard deviation of 0.612
    found = analysed(cells(np.broadcast_to(annual[:, None, None, None], (5, 12, GRID.ny, GRID.nx)) + 0.0))
    opening = first_page(found)
    assert "typically differs from that by 6.1 %" in opening
    assert "windiest year was 1971 (+10.0 %), and the calmest was 1973 (-5.0 %)" in opening
    assert "too short to tell a trend" in opening
    assert "1971</th><td>11.00</td><td>110.0</td>" in found.html()


def test_significance_is_at_five_percent():
    assert significance(0.049) == "statistically significant (p = 0.049)"
    assert significance(0.051) == "not statistically significant (p = 0.051)"
