"""The commands that analyse measurements, and compare an atlas with them."""

from typing import Annotated

import typer

from windatlas.cli.options import AtlasArgument, JsonOption, WaveLimit, WindLimit, WindowHours
from windatlas.cli.printing import save_and_print
from windatlas.cli.table_options import with_table_options
from windatlas.studies.window_limits import USUAL_LIMITS, WindowLimits
from windatlas.tables.measurements.options import TableOptions

Files = Annotated[
    list[str] | None, typer.Argument(metavar="FILE...", help="One site's files, folders or globs; paths or URLs.")
]
Sites = Annotated[
    str | None, typer.Option(metavar="FILE", help="Instead, a table of sites: name, latitude, longitude, files.")
]
Latitude = Annotated[float | None, typer.Option("--lat", metavar="Y", help="Degrees north. Default: the file's.")]
Longitude = Annotated[float | None, typer.Option("--lon", metavar="X", help="Degrees east. Default: the file's.")]
MainHeight = Annotated[
    float | None, typer.Option(metavar="M", help="The measured height to show. Default: the nearest to 100 m.")
]


@with_table_options()
def survey(
    files: Files = None,
    sites: Sites = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    main_height: MainHeight = None,
    wave_limit: WaveLimit = USUAL_LIMITS.wave_limit,
    wind_limit: WindLimit = USUAL_LIMITS.wind_limit,
    window_hours: WindowHours = USUAL_LIMITS.window_hours,
    as_json: JsonOption = False,
    output: Annotated[str | None, typer.Option("-o", "--output", metavar="FILE.html", help="The report.")] = None,
    *,
    table: TableOptions,
) -> None:
    """Analyse the measurements of masts, lidars or buoys."""
    from windatlas.render.output import output_file
    from windatlas.studies.survey.report import SUFFIXES, Survey

    if output:
        output_file(output, SUFFIXES)
    found = Survey(
        files or [], sites, latitude, longitude, table, main_height, WindowLimits(wave_limit, wind_limit, window_hours)
    )
    save_and_print(found, [output] if output else None, as_json)


@with_table_options()
def validate(
    atlas: AtlasArgument,
    files: Files = None,
    sites: Sites = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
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
    from windatlas.render.output import output_file
    from windatlas.store.atlas import Atlas
    from windatlas.studies.validation.report import SUFFIXES, Validation

    for output in outputs or []:
        output_file(output, SUFFIXES)
    found = Validation(Atlas(atlas), files or [], sites, latitude, longitude, table, main_height, method, sectors)
    save_and_print(found, outputs, as_json)
