"""Measure-correlate-predict, on speeds whose relation is known."""

import numpy as np
import pytest

from windatlas.science import mcp


def test_the_weibull_transformation_is_knmis_figure_1_4():
    reduced, sector = -np.log((np.arange(20_000) + 0.5) / 20_000), np.zeros(20_000, int)
    transfer = mcp.fit("weibull", 8 * reduced ** (1 / 2), 10 * reduced ** (1 / 3), sector, 1)
    assert transfer(np.array([8, 15.625]), sector[:2]) == pytest.approx([10, 15.625], abs=0.01)


def test_cross_validation_sees_what_the_fit_cannot():
    speed, month = np.tile(np.linspace(2, 20, 200), 2), np.repeat([0, 1], 200)
    errors = mcp.cross_validate("regression", speed, speed * (1 + 0.25 * month), 0 * month, 1, month)
    assert errors.mean_percent == pytest.approx(np.sqrt((25**2 + 20**2) / 2))
