"""The turbine classes of IEC 61400-1, by the 50-year 10-minute wind at the hub. Not checked against the standard."""

DESIGN_PERIOD = 50  # years
REFERENCE_SPEEDS = {"III": 37.5, "II": 42.5, "I": 50.0, "T": 57.0}  # Vref in m/s, rising
SITE_SPECIFIC = "S"


def lowest_class(design_wind: float) -> str:
    """The lowest class whose Vref is at least this finite speed in m/s."""
    covering = (name for name, reference in REFERENCE_SPEEDS.items() if design_wind <= reference)
    return next(covering, SITE_SPECIFIC)
