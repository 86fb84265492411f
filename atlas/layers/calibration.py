"""The layers that describe the calibration against the reference."""

from windatlas.layers import needs
from windatlas.layers.declaration import Layer

_METHOD = (
    "U' = scale * U^exponent, in m/s: the Weibull transformation of the source to the reference, fitted on the "
    "instants that both have. A sector with under 50 pairs takes the fit of all sectors."
)
_PARAMETERS = ("weibull_fit", "calibration_sectors")

LAYERS = [
    Layer(
        "calibration_scale", "Calibration scale", "1", _METHOD,
        lambda climate, scope: climate.calibration.scale[:, : scope.calibration_sectors],
        ("calibration_sector",), (needs.REFERENCE,), _PARAMETERS, palette="cividis",
    ),
    Layer(
        "calibration_exponent", "Calibration exponent", "1", _METHOD,
        lambda climate, scope: climate.calibration.exponent[:, : scope.calibration_sectors],
        ("calibration_sector",), (needs.REFERENCE,), _PARAMETERS, palette="cividis",
    ),
    Layer(
        "calibration_error", "Cross-validated calibration error", "percent",
        "Error of the mean when calibrating on alternate months and testing on the others; the rms of both ways.",
        lambda climate, _: climate.calibration.error,
        (), (needs.REFERENCE,), _PARAMETERS, palette="magma",
    ),
    Layer(
        "calibration_pairs", "Instants calibrated on", "1",
        "The steps at which both the source and the reference have a value. Under 300, the cell stays empty.",
        lambda climate, _: climate.calibration.pairs,
        (), (needs.REFERENCE,), palette="cividis",
    ),
]  # fmt: skip
