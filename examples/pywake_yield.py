"""From an atlas to the yield of the Horns Rev 1 wind farm after wakes, in PyWake.

    pip install py-wake
    python pywake_yield.py ATLAS

The atlas must cover 55.49 N 7.84 E at 70 m. For another farm, change the place, the turbine and the layout.
"""

import sys
import tempfile
from pathlib import Path

import yaml
from py_wake.examples.data.hornsrev1 import V80, wt_x, wt_y
from py_wake.literature.noj import Jensen_1983
from py_wake.site import UniformWeibullSite

import windatlas

LATITUDE, LONGITUDE = 55.49, 7.84
# Both are assumptions for a farm at sea: an atlas knows neither.
WAKE_DECAY, TURBULENCE_INTENSITY = 0.04, 0.075

turbine = V80()

with tempfile.TemporaryDirectory() as folder:
    file = Path(folder) / "resource.yaml"
    windatlas.export(sys.argv[1], file, latitude=LATITUDE, longitude=LONGITUDE, height=float(turbine.hub_height()))
    resource = yaml.safe_load(file.read_text("utf-8"))["wind_resource"]

site = UniformWeibullSite(
    p_wd=resource["sector_probability"]["data"],
    a=resource["weibull_a"]["data"],
    k=resource["weibull_k"]["data"],
    ti=TURBULENCE_INTENSITY,
)
farm = Jensen_1983(site, turbine, k=WAKE_DECAY)(wt_x, wt_y)
gross, net = float(farm.aep(with_wake_loss=False).sum()), float(farm.aep().sum())

print(f"Gross: {gross:.1f} GWh a year")
print(f"Net of wakes: {net:.1f} GWh a year, a loss of {100 * (1 - net / gross):.1f} %")
