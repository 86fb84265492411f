import numpy as np
import pytest

import windatlas
from tests.studies.survey.planted import weather
from tests.studies.validation.planted import PLACE
from tests.support import records
from tests.support.executors import QuickExecutor


@pytest.fixture(scope="package")
def atlas(tmp_path_factory):
    """Two years of hourly wind around PLACE, at 40 and 80 m, in air of 270 K and 900 hPa."""
    folder = tmp_path_factory.mktemp("planted")
    wind = weather("2009-01-01", steps=2 * 8760)
    angle = np.radians(wind.direction.to_numpy())
    record = records.wind("2009-01-01", len(wind), "h", latitude=(53, 53.5), longitude=(-6.75, -6.25))
    record = record[["u100", "v100"]]
    record["u100"].values[:] = (-wind.speed.to_numpy() * np.sin(angle))[:, None, None]
    record["v100"].values[:] = (-wind.speed.to_numpy() * np.cos(angle))[:, None, None]
    for name, value, units in (("t2m", 270, "K"), ("sp", 90_000, "Pa")):
        record[name] = (record["u100"].dims, np.full(record["u100"].shape, value, "f4"), {"units": units})
    source = {"url": records.save(record, folder / "wind.nc"), "shear_exponent": 0.14}
    credit = {"attribution": "Synthetic <weather>", "license": "CC0-1.0"}
    settings = {"name": "planted", "output": folder, "source": source, "heights": [40, 80], **credit}
    return windatlas.build(settings, QuickExecutor())


@pytest.fixture(scope="package")
def truth(atlas):
    return windatlas.site(atlas, height=80, **PLACE).series.to_dataframe()
