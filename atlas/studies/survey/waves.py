"""The wave footprint of a table with wave columns."""

from windatlas.studies.findings import Finding
from windatlas.studies.footprint.findings import Sea, footprint
from windatlas.studies.survey.station import Station
from windatlas.studies.window_limits import WindowLimits


def waves(station: Station, limits: WindowLimits) -> Finding | None:
    """The wind is that of the main height."""
    table = station.measurements.waves
    seas = {
        component: Sea(**{name: column.to_numpy(float) for name, column in table[component].items()})
        for component, quantity in table.columns
        if quantity == "height"
    }
    found = footprint(station.axis, seas, station.main if station.heights else None, limits)
    if found and not station.measurements.zone_known:
        for own in [*found["components"].values(), found["weather_windows"] or {}]:
            own |= {key: own[key].removesuffix("Z") for key in ("max_height_time", "start", "end") if key in own}
    return found
