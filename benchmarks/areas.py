"""500 polygons on an atlas with the 200 x 160 cells of KNMI's, against the report on one place.

The record is short and daily, to be cheap to build. So many areas read layers only, whose size does not depend on it.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from benchmarks import measure
from tests.support import records

POLYGONS, CORNERS = 500, 64
WEST, SOUTH, EAST, NORTH = 2, 51, 7, 55
TURBINE = "IEA-15MW"


def run(folder: Path) -> None:
    atlas, leases = _build(folder), _write_leases(folder / "leases.geojson")
    area = (measure.WINDATLAS, "area", atlas, leases, "--height", "150")
    site = measure.measure(measure.WINDATLAS, "site", atlas, "--lat", "53", "--lon", "4", "--turbine", TURBINE)
    print(f"{POLYGONS} polygons of {CORNERS} corners on 200 x 160 cells; `site` takes {site.seconds:.1f} s:")
    for title, options in {
        "as CSV": ("-o", folder / "areas.csv"),
        "with a turbine that the atlas lacks": ("--turbine", TURBINE, "-o", folder / "areas.csv"),
        "with that and the page": ("--turbine", TURBINE, "-o", folder / "areas.html"),
    }.items():
        done = measure.measure(*area, *options)
        print(
            f"  {title}: {done.seconds:.1f} s, {done.seconds / site.seconds:.1f} times `site`; "
            f"{done.peak_bytes / 1e6:.0f} MB"
        )
    print(f"  they hold {pd.read_csv(folder / 'areas.csv').cells.mean():.0f} cells each, on average")


def _build(folder: Path) -> Path:
    record = records.wind(steps=3653, freq="D", latitude=range(SOUTH, NORTH + 1), longitude=range(WEST, EAST + 1))
    settings = records.write_settings(
        folder / "atlas.toml",
        name="synthetic",
        output="out",
        heights=[150],
        source={"url": records.save(record, folder / "wind.nc")},
        grid={"bounds": [WEST, SOUTH, EAST, NORTH], "resolution": 0.025},
    )
    measure.build(Path(settings))
    return folder / "out/synthetic"


def _write_leases(file: Path) -> Path:
    random = np.random.default_rng(0)
    centres = shapely.points(random.uniform((WEST, SOUTH), (EAST, NORTH), (POLYGONS, 2)))
    shapes = shapely.buffer(centres, random.uniform(0.05, 0.2, POLYGONS), quad_segs=CORNERS // 4)
    features = [{"type": "Feature", "geometry": shapely.geometry.mapping(shape)} for shape in shapes]
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return file
