"""`windatlas site`."""

from typing import Annotated

import typer

from windatlas.cli.options import (
    LATITUDE,
    LONGITUDE,
    AtlasArgument,
    Height,
    JsonOption,
    WaveLimit,
    WindLimit,
    WindowHours,
)
from windatlas.cli.printing import save_and_print
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits


def site(
    atlas: AtlasArgument,
    latitude: Annotated[float, LATITUDE],
    longitude: Annotated[float, LONGITUDE],
    height: Height = None,
    turbine: Annotated[
        str | None,
        typer.Option(
            metavar="T", help="A reference turbine's name, or a power curve's file. Give its hub height with --height."
        ),
    ] = None,
    losses: Annotated[
        float | None, typer.Option(metavar="PERCENT", help="Wake and other losses to take off the gross energy.")
    ] = None,
    uncertainty: Annotated[
        float | None,
        typer.Option(metavar="PERCENT", help="Your own uncertainty of the mean speed, for P75, P90 and P99."),
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The site's name, for the title. Default: its position.")
    ] = None,
    wave_limit: WaveLimit = USUAL_LIMITS.wave_limit,
    wind_limit: WindLimit = USUAL_LIMITS.wind_limit,
    window_hours: WindowHours = USUAL_LIMITS.window_hours,
    as_json: JsonOption = False,
    output: Annotated[
        str | None, typer.Option("-o", "--output", metavar="FILE.html", help="Write the full report.")
    ] = None,
) -> None:
    """Report on the wind at one place."""
    from windatlas import api

    windows = WindowLimits(wave_limit, wind_limit, window_hours)
    report = api.site(
        atlas, latitude, longitude, height, turbine, windows=windows, losses=losses, uncertainty=uncertainty, name=name
    )
    save_and_print(report, None if output is None else [output], as_json)
