import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windatlas
from tests.support.records import save

# The mast's place is not published, so the nodes are put around an arbitrary one. This is node NE.
NORTH_EAST = {"latitude": 53.5, "longitude": -6.25}


@pytest.fixture(scope="session")
def mast_folder(shared):
    return shared / "data" / "site" / "mast-and-merra2"


@pytest.fixture(scope="session")
def nodes(mast_folder):
    return {
        name: pd.read_csv(next(mast_folder.glob(f"MERRA-2_{name}_*")), index_col=0, parse_dates=True)
        for name in ("SW", "SE", "NW", "NE")
    }


@pytest.fixture(scope="session")
def merra(nodes, client, tmp_path_factory):
    """An atlas of the four real MERRA-2 nodes, with the stamps that their files have."""
    folder = tmp_path_factory.mktemp("merra")
    speed, direction = (
        np.stack([own[column] for own in nodes.values()], axis=1).reshape(-1, 2, 2)
        for column in ("WS50m_m/s", "WD50m_deg")
    )
    parts = {"U50M": -speed * np.sin(np.radians(direction)), "V50M": -speed * np.cos(np.radians(direction))}
    grid = xr.Dataset(
        {
            name: (("time", "latitude", "longitude"), own.astype("f4"), {"units": "m s-1"})
            for name, own in parts.items()
        },
        {
            "time": nodes["NE"].index.to_numpy(),
            "latitude": ("latitude", [53.0, 53.5], {"units": "degrees_north"}),
            "longitude": ("longitude", [-6.875, -6.25], {"units": "degrees_east"}),
        },
    )
    source = {"url": save(grid, folder / "merra2.nc"), "shear_exponent": 0.14}
    return windatlas.build({"name": "merra2", "output": folder, "source": source, "heights": [40, 80]}, client)
