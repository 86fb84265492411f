"""`windatlas validate`."""

from typing import Annotated

import typer

from windatlas.cli.options import (
    AtlasArgument,
    JsonOption,
    MainHeight,
    MeasuredFiles,
    MeasuredLatitude,
    MeasuredLongitude,
    Sites,
)
from windatlas.cli.printing import save_and_print
from windatlas.cli.table_options import with_table_options
from windatlas.tables.measurements.options import TableOptions


@with_table_options()
def validate(
    atlas: AtlasArgument,
    files: MeasuredFiles = None,
    sites: Sites = None,
    latitude: MeasuredLatitude = None,
    longitude: MeasuredLongitude = None,
    main_height: MainHeight = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="Of the long-term correction: regression, variance-ratio or weibull.")
    ] = "variance-ratio",
    sectors: Annotated[int, typer.Option(metavar="N", help="The directions that it is fitted by; 1 for none.")] = 12,
    as_json: JsonOption = False,
    outputs: Annotated[
        list[str] | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="The report (.html) or the long-term wind (.csv, .tab); may be repeated.",
        ),
    ] = None,
    *,
    table: TableOptions,
) -> None:
    """Compare an atlas with measurements, and correct them to the long term."""
    from windatlas import api
    from windatlas.render.output import output_file
    from windatlas.studies.validation.report import SUFFIXES

    for output in outputs or []:
        output_file(output, SUFFIXES)  # refuses a wrong name before the work
    report = api.validate(
        atlas,
        *(files or []),
        sites=sites,
        latitude=latitude,
        longitude=longitude,
        table=table,
        main_height=main_height,
        method=method,
        sectors=sectors,
    )
    save_and_print(report, outputs, as_json)
