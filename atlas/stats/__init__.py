"""The statistics of an atlas, on wind that you hold yourself.

Every function takes a DataArray with a dimension ``time``, or a pandas Series with a time index. Times may be in any
order, and gaps may be NaN or missing rows. Times without a zone count as UTC. Values are converted from the units in
their attribute ``units``, and without it are taken as m/s and degrees. A result is lazy where its input is.

The functions run the kernels and the layer declarations of a build, so they give an atlas's names, values and units.
"""

from windatlas.stats.corrections import CalibrationFit, McpFit, calibrate, mcp
from windatlas.stats.stepwise import at_height, power
from windatlas.stats.summaries import climate, return_values, rose, weibull

__all__ = [
    "CalibrationFit",
    "McpFit",
    "at_height",
    "calibrate",
    "climate",
    "mcp",
    "power",
    "return_values",
    "rose",
    "weibull",
]
