"""The wave footprint of a table with wave columns."""

from dataclasses import replace

from windatlas.stations import Station
from windatlas.studies.footprint.findings import Footprint, Sea, footprint
from windatlas.studies.window_limits import WindowLimits


def wave_footprint(station: Station, limits: WindowLimits) -> Footprint | None:
    """The wind is that of the main height."""
    table = station.measurements.waves
    seas = {
        component: Sea(**{name: column.to_numpy(float) for name, column in table[component].items()})
        for component, quantity in table.columns
        if quantity == "height"
    }
    waves = footprint(station.axis, seas, station.main if station.heights else None, limits)
    return waves if waves is None or station.measurements.zone_known else _without_zone(waves)


def _without_zone(waves: Footprint) -> Footprint:
    """Times in an unknown zone must not end in the Z of UTC."""
    components = {
        name: replace(sea, max_height_time=sea.max_height_time.removesuffix("Z"))
        for name, sea in waves.components.items()
    }
    windows = waves.weather_windows
    if windows:
        windows = replace(windows, start=windows.start.removesuffix("Z"), end=windows.end.removesuffix("Z"))
    return replace(waves, components=components, weather_windows=windows)
