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
from windatlas.cli.printing import print_written, save_and_print
from windatlas.cli.table_options import with_table_options
from windatlas.core.errors import InputError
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
        str,
        typer.Option(
            metavar="NAME", help="The method of the long-term correction (MCP): regression, variance-ratio or weibull."
        ),
    ] = "variance-ratio",
    sectors: Annotated[
        int,
        typer.Option(metavar="N", help="The number of direction sectors to fit it in. With 1, direction is ignored."),
    ] = 12,
    hub_height: Annotated[
        float | None, typer.Option(metavar="M", help="Carry the long-term wind to this height by the measured shear.")
    ] = None,
    turbine: Annotated[
        str | None,
        typer.Option(
            metavar="T",
            help="Give the gross energy of this turbine: a name from `windatlas turbines`, or a curve's file.",
        ),
    ] = None,
    shear_by: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Fit shear by sector (the default, with directions), month-hour or overall."),
    ] = None,
    shear_exponent: Annotated[
        float | None,
        typer.Option(metavar="A", help="Use this in place of the measured shear, as for a single anemometer."),
    ] = None,
    as_json: JsonOption = False,
    outputs: Annotated[
        list[str] | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write the report (.html) or the long-term wind (.csv, .tab), at the hub if any. It may be repeated.",
        ),
    ] = None,
    cleaned: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Write the cleaned measurements (.csv, .tab). It may be repeated."),
    ] = None,
    *,
    table: TableOptions,
) -> None:
    """Compare an atlas with measurements, and correct those to the long term.

    The long-term correction is by measure-correlate-predict (MCP). The wind can also be carried to a hub.
    """
    from windatlas import api
    from windatlas.render.output import output_file
    from windatlas.studies.survey.saving import WIND_SUFFIXES
    from windatlas.studies.validation.report import SUFFIXES

    # A wrong name is refused before the work.
    long_term_files = {str(output_file(output, SUFFIXES)[0]) for output in outputs or []}
    for output in cleaned or []:
        if str(output_file(output, WIND_SUFFIXES)[0]) in long_term_files:
            raise InputError(f"-o and --cleaned both name {output}. Give each its own file.")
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
        hub_height=hub_height,
        turbine=turbine,
        shear_by=shear_by,
        shear_exponent=shear_exponent,
    )
    for output in cleaned or []:
        print_written(report.save_cleaned(output), output)
    save_and_print(report, outputs, as_json)
