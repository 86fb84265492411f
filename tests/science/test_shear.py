import numpy as np
import pytest

from windatlas.science.profile import exponents_by_group


def test_a_sparse_group_takes_the_overall_exponent_and_a_wild_one_is_held():
    upper = np.array([5 * 2**0.1] * 3 + [20.0] * 3 + [4.0, np.nan, np.nan])
    speeds, groups = np.stack([np.full(9, 5.0), upper]), np.repeat([0, 1, 2], 3)
    weights = np.repeat([1, 0.01, 1], 3)
    overall, by_group = exponents_by_group(np.array([40.0, 80.0]), speeds, groups, 4, weights, least_steps=3)
    assert overall == pytest.approx(np.log2((15 * 2**0.1 + 0.6 + 4) / 4.03 / 5))
    np.testing.assert_allclose(by_group, [0.1, 0.5, overall, overall])
