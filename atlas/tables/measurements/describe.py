"""What was understood of a table of measurements."""

from typing import Any

from windatlas.core.errors import warn
from windatlas.tables.measurements.normal_form import Measurements
from windatlas.tables.measurements.readings import UNKNOWN_HEIGHT


def describe_table(measurements: Measurements) -> dict[str, Any]:
    """Times end in Z only where the zone is known. A height that the file does not give is None."""
    speed, mark = measurements.speed, "Z" * measurements.zone_known
    if UNKNOWN_HEIGHT in measurements.heights:
        warn(f"{measurements.name} does not say at what height the wind was measured. Give it with --height.")
    return {
        "kind": "table",
        "files": len(measurements.files),
        "start": measurements.time[0].isoformat() + mark,
        "end": measurements.time[-1].isoformat() + mark,
        "step_seconds": measurements.step,
        "steps": len(measurements.time),
        "time_zone": str(measurements.zone) if measurements.zone_known else None,
        "instants": measurements.instants,
        "heights": [height or None for height in measurements.heights],
        "count": speed.count().tolist(),
        "mean_wind_speed": speed.mean().tolist(),
        "direction_heights": [height or None for height in measurements.direction],
        "waves": list(measurements.waves.columns.unique("component")),
        "latitude": measurements.latitude,
        "longitude": measurements.longitude,
        "columns": [
            {"name": own.name, "is": own.quantity, "height": own.height or None, "units": own.units}
            for own in measurements.channels
        ],
        "unused": list(measurements.unused),
        "dropped": dict(measurements.dropped),
        "assumptions": list(measurements.assumptions),
    }
