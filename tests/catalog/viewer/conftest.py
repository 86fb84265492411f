import os
from contextlib import closing

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import sync_playwright

import windatlas
from tests.catalog.viewer.browsing import MARKUP, Visit
from tests.support import records
from tests.support.chromium import QUIET, find_chromium
from tests.support.executors import QuickExecutor

# Fewer processes, and none for the browser's own pages: this nearly halves the cost of loading a page.
LEAN = [
    "--in-process-gpu",
    "--disable-gpu-compositing",
    "--disable-gpu-rasterization",
    "--disable-software-rasterizer",
    "--enable-features=NetworkServiceInProcess2",
    "--disable-features=RenderDocument,BackForwardCache,WebUIOmniboxPopup,WebUIOmniboxAimPopup,PaintHolding,"
    "OptimizationHints,Translate,MediaRouter,HttpsUpgrades,AutofillServerCommunication",
]


@pytest.fixture(scope="session")
def output(client, tmp_path_factory):
    """Synthetic atlases: geographic with a gap, projected, one cell with little in it, and one with a series."""
    folder = tmp_path_factory.mktemp("viewer")
    long = records.wind(steps=12 * 731, freq="12h", latitude=(52, 53, 54), longitude=(3, 4, 5, 6))
    short = records.wind(steps=40, latitude=np.arange(50, 58.0), longitude=np.arange(-2, 12.0))
    sources = {
        name: {"url": records.save(record, folder / f"{name}.nc")}
        for name, record in {"long": long, "short": short, "speed": records.speed_record(records.speed(short))}.items()
    }
    atlases = {
        "sea": {
            "source": sources["long"],
            "heights": [60, 100],
            "title": MARKUP,
            "description": MARKUP,
            "attribution": MARKUP,
            "grid": {"bounds": [2, 52, 6, 53.5], "resolution": 0.1},
        },
        "laea": {
            "source": sources["short"],
            "grid": {"crs": "EPSG:3035", "bounds": [3.8e6, 3.2e6, 4.1e6, 3.4e6], "resolution": 1e4},
        },
        "cell": {"source": sources["speed"], "grid": {"bounds": [3, 54, 4, 55], "resolution": 1}},
    }
    for name, settings in atlases.items():
        config = {"name": name, "output": folder / "out", "series": {"store": False}, **settings}
        windatlas.build(config, client if name == "sea" else QuickExecutor())
    windatlas.build({"name": "coast", "output": folder / "out", **_coast(folder)}, QuickExecutor())
    return folder / "out"


def _coast(folder):
    """Hourly, with a series in two shards, gaps and thin air, on the Dutch coast."""
    record = records.wind(steps=87_700, freq="h", latitude=(52, 53), longitude=(3, 5))
    record = record.where((record.time < np.datetime64("2003-02-10")) | (record.time > np.datetime64("2003-03-02")))
    record["t2m"] = xr.full_like(record.u10, 300).assign_attrs(units="K")
    record["sp"] = xr.full_like(record.u10, 98_000).assign_attrs(units="Pa")
    return {
        "source": {"url": records.save(record, folder / "hourly.nc")},
        "title": MARKUP + "\nin two lines",
        "attribution": "Ørsted",
        "heights": [100, 150],
        "grid": {"bounds": [3.6, 52, 5, 52.6], "resolution": 0.1},
        "layers": {"turbines": ["IEA-15MW"]},
        "cluster": {"tile": 8},
    }


@pytest.fixture(scope="session")
def server(output):
    with closing(windatlas.serve(output, 0)) as running:
        yield running


@pytest.fixture(scope="package")
def tab():
    """One tab for all tests, since a new one costs more than most of them."""
    path = find_chromium()
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH (apt install chromium)")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=[*QUIET, *LEAN])
        yield Visit(chromium.new_page(has_touch=True))
        chromium.close()


@pytest.fixture
def visit(tab, server):
    """visit(view) opens the viewer. Every test ends with no console error and no request to anywhere else."""
    tab.errors.clear()
    tab.requests.clear()
    yield lambda view="", url=server.url, width=1280: tab.open(url, view, width)
    tab.page.unroute_all()
    assert tab.errors == []
    assert [url for url in tab.requests if not url.startswith(tab.url)] == []
