"""The commands that make reports: `site`, `area`, `survey`, `validate` and `variability`."""

import re
from typing import Annotated

import typer

from windatlas.cli.options import (
    LATITUDE,
    LONGITUDE,
    AtlasArgument,
    Height,
    JsonOption,
    MainHeight,
    MeasuredFiles,
    MeasuredLatitude,
    MeasuredLongitude,
    Sites,
    WaveLimit,
    WindLimit,
    WindowHours,
    with_table_options,
)
from windatlas.cli.printing import print_written, save_and_print
from windatlas.core.errors import InputError
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.measurements.options import TableOptions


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


def area(
    atlas: AtlasArgument,
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="Paths or URLs of GeoJSON, GeoPackage, Shapefile, KML or CSV files, which may be zipped.",
        ),
    ],
    height: Height = None,
    turbine: Annotated[
        str | None,
        typer.Option(
            metavar="T",
            help="A name from `windatlas turbines`, or a power curve's file. The default is the atlas's first.",
        ),
    ] = None,
    as_json: JsonOption = False,
    outputs: Annotated[
        list[str] | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write the report (.html) or the table (.csv, .geojson, .gpkg). It may be repeated.",
        ),
    ] = None,
) -> None:
    """Compare and rank lease areas or candidate points."""
    from windatlas import api
    from windatlas.studies.area.report import Areas

    _check_names(outputs, Areas.SUFFIXES)
    save_and_print(api.area(atlas, *files, height=height, turbine=turbine), outputs, as_json)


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
    from windatlas.studies.survey.report import Survey

    _check_names(outputs, Survey.SUFFIXES)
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
    from windatlas.storage.inputs import is_same_file
    from windatlas.studies.survey.report import WIND_SUFFIXES
    from windatlas.studies.validation.report import Validation

    long_term_urls = _check_names(outputs, Validation.SUFFIXES)
    for output, url in zip(cleaned or [], _check_names(cleaned, WIND_SUFFIXES), strict=True):
        if any(is_same_file(url, other) for other in long_term_urls):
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


def variability(
    atlas: AtlasArgument,
    index: Annotated[
        str | None, typer.Option(metavar="FILE", help="Relate the wind to this monthly climate index, such as the NAO.")
    ] = None,
    against: Annotated[str | None, typer.Option(metavar="ATLAS", help="Compare with this second atlas.")] = None,
    repair: Annotated[
        str | None,
        typer.Option(metavar="FIRST-LAST", help="Correct these years from the second atlas, in the report only."),
    ] = None,
    height: Annotated[
        float | None, typer.Option(metavar="H", help="One of the atlas's heights. The default is the nearest to 100 m.")
    ] = None,
    turbine: Annotated[
        str | None, typer.Option(metavar="T", help="One of the atlas's turbines. The default is the first.")
    ] = None,
    as_json: JsonOption = False,
    outputs: Annotated[
        list[str] | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="Write the report (.html) or its maps (.nc). It may be repeated."
        ),
    ] = None,
) -> None:
    """Report how the wind varies from year to year.

    The report covers long-term means, trends, regimes, a climate index and the coast.
    """
    from windatlas import api
    from windatlas.studies.variability.report import Variability

    _check_names(outputs, Variability.SUFFIXES)
    years = None if repair is None else _parse_years(repair)
    report = api.variability(atlas, height=height, index=index, against=against, repair=years, turbine=turbine)
    save_and_print(report, outputs, as_json)


def _check_names(outputs: list[str] | None, suffixes: tuple[str, ...]) -> list[str]:
    """Refuse a wrong name of an output before the work begins, and give the outputs' addresses."""
    from windatlas.render.page import output_file

    return [output_file(output, suffixes)[0].url for output in outputs or []]


def _parse_years(text: str) -> tuple[int, int]:
    years = re.fullmatch(r"(?P<first>\d{4})(?:-(?P<last>\d{4}))?", text.strip())
    if not years:
        raise InputError(f"--repair {text!r} is no period. Give its first and last year: 1960-1965.")
    return int(years["first"]), int(years["last"] or years["first"])
