"""`windatlas survey`."""

from typing import Annotated

import typer

from windatlas.cli.options import (
    JsonOption,
    MainHeight,
    MeasuredFiles,
    MeasuredLatitude,
    MeasuredLongitude,
    Sites,
    WaveLimit,
    WindLimit,
    WindowHours,
)
from windatlas.cli.printing import save_and_print
from windatlas.cli.table_options import with_table_options
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.measurements.options import TableOptions


@with_table_options()
def survey(
    files: MeasuredFiles = None,
    sites: Sites = None,
    latitude: MeasuredLatitude = None,
    longitude: MeasuredLongitude = None,
    main_height: MainHeight = None,
    wave_limit: WaveLimit = USUAL_LIMITS.wave_limit,
    wind_limit: WindLimit = USUAL_LIMITS.wind_limit,
    window_hours: WindowHours = USUAL_LIMITS.window_hours,
    as_json: JsonOption = False,
    outputs: Annotated[
        list[str] | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write the report (.html) or the cleaned measurements (.csv, .tab). It may be repeated.",
        ),
    ] = None,
    *,
    table: TableOptions,
) -> None:
    """Analyse the measurements of masts, lidars or buoys."""
    from windatlas import api
    from windatlas.render.output import output_file
    from windatlas.studies.survey.report import SUFFIXES

    for output in outputs or []:
        output_file(output, SUFFIXES)  # refuses a wrong name before the work
    windows = WindowLimits(wave_limit, wind_limit, window_hours)
    report = api.survey(
        *(files or []),
        sites=sites,
        latitude=latitude,
        longitude=longitude,
        table=table,
        main_height=main_height,
        windows=windows,
    )
    save_and_print(report, outputs, as_json)
