import numpy as np
import pytest

import windatlas
from tests.support import records
from windatlas import stats


def test_a_direction_with_the_units_of_its_components_is_explained():
    record = records.wind(steps=40)
    direction = np.degrees(np.arctan2(-record.u100, -record.v100)).assign_attrs(units="m s**-1")
    with pytest.raises(windatlas.InputError, match=r'computed from u and v.*assign_attrs\(units="degree"\)'):
        stats.rose(records.speed(record), direction)
