import numpy as np

from tests.studies.variability.planted import GRID, analysed, cells
from tests.support.pages import first_page
from windatlas.studies.variability.summary import significance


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
