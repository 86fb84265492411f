import numpy as np
import pytest

from windatlas.science.design_wind import normal_turbulence


@pytest.mark.parametrize(("category", "deviation"), [("A+", 3.033), ("A", 2.696), ("B", 2.359), ("C", 2.022)])
def test_the_design_curves_at_15_metres_a_second(category, deviation):
    """By hand: I_ref times 16.85 m/s."""
    assert 15 * normal_turbulence(np.array(15.0), category) == pytest.approx(deviation)
