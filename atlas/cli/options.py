"""The arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Annotated, Any

import typer

from windatlas.core.errors import InputError, warn
from windatlas.tables.measurements.options import TableOptions

ConfigArgument = Annotated[str, typer.Argument(metavar="CONFIG", help="The settings file (TOML).")]
AtlasArgument = Annotated[
    str,
    typer.Argument(metavar="ATLAS", help="The path or URL of an atlas, <output>/<name>, or its address in the viewer."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace a published atlas of the same name.")]

# Of `site` and `survey`
WaveLimit = Annotated[
    float, typer.Option(metavar="M", help="In a weather window the significant wave height stays under this.")
]
WindLimit = Annotated[
    float, typer.Option(metavar="M/S", help="In a weather window the wind at the height shown stays under this.")
]
WindowHours = Annotated[float, typer.Option(metavar="H", help="A weather window lasts at least this many hours.")]

# Of `inspect` and `init`
InputFiles = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Paths or URLs of files, folders, globs or Zarr stores.")
]
Anonymous = Annotated[bool, typer.Option("--anon", help="Read a public bucket without credentials.")]
Group = Annotated[str | None, typer.Option(metavar="NAME", help="The group to read in a Zarr store.")]

# Of `survey` and `validate`
MeasuredFiles = Annotated[
    list[str] | None, typer.Argument(metavar="FILE...", help="Paths or URLs of one site's files, folders or globs.")
]
Sites = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="Read several sites, from a table with the columns name, latitude, longitude and files."
    ),
]
MeasuredLatitude = Annotated[
    float | None,
    typer.Option("--lat", metavar="Y", help="The latitude in degrees north. The default is the file's."),
]
MeasuredLongitude = Annotated[
    float | None,
    typer.Option("--lon", metavar="X", help="The longitude in degrees east. The default is the file's."),
]
MainHeight = Annotated[
    float | None, typer.Option(metavar="M", help="The measured height to show. The default is the nearest to 100 m.")
]

# Of `site`, `plot` and `export`
LATITUDE = typer.Option("--lat", metavar="Y", help="The latitude in degrees. South is negative.")
LONGITUDE = typer.Option("--lon", metavar="X", help="The longitude in degrees. West is negative.")
Height = Annotated[
    float | None,
    typer.Option(
        metavar="H", help="The height in metres, within the atlas's range. The default is its height nearest to 100 m."
    ),
]
Bounds = Annotated[
    tuple[float, float, float, float] | None,
    typer.Option(metavar="W S E N", help="Keep to this box. Its edges are in degrees."),
]


def record_settings(files: list[str], anon: bool, group: str | None) -> dict[str, Any]:
    """Make the table of settings that `InputFiles`, `Anonymous` and `Group` stand for."""
    record: dict[str, Any] = {"url": files}
    if anon:
        is_google = files[0].startswith(("gs://", "gcs://"))
        record["storage_options"] = {"token": "anon"} if is_google else {"anon": True}
    if group:
        record["group"] = group
    return record


def parse_selection(texts: list[str] | None) -> dict[str, str]:
    """Read the values of `--select`, by dimension."""
    selection = {}
    for text in texts or []:
        dimension, equals, value = map(str.strip, text.partition("="))
        if not equals:
            raise InputError(f"--select {text!r} has no '='. Give a dimension and its value: month=1.")
        if dimension in selection:
            warn(f"--select names {dimension} again, and only the last one counts. Run the command once for each.")
        selection[dimension] = value
    return selection


def _text_option(metavar: str, help: str) -> Any:
    return Annotated[str | None, typer.Option(metavar=metavar, help=help)]


# Of every command that reads measurements
_OPTIONS = {
    "time_zone": _text_option("ZONE", "The table's clock: UTC, UTC+1, or a place such as Europe/Amsterdam."),
    "day_first": Annotated[
        bool | None,
        typer.Option(
            "--day-first/--month-first", help="Say whether 01/02/2024 is 1 February or 2 January.", show_default=False
        ),
    ],
    "stamp": _text_option(
        "WHEN", "Say what a time stamp marks: the start, middle or end of its interval, or an instant."
    ),
    "height": Annotated[
        float | None, typer.Option(metavar="M", help="The height of the wind in metres, if the table does not give it.")
    ],
    "units": _text_option("UNITS", "The units of the speeds, if the table does not give them: m/s, kt, km/h or mph."),
    "mapping": _text_option("FILE", "A TOML file that says what the columns hold."),
    "metadata": _text_option("FILE", "A JSON file that describes the sensors, in the IEA Task 43 data model."),
    "exclude": _text_option("FILE", "A table of periods to leave out, with the columns Sensor, Start and Stop."),
}


def table_settings(table: TableOptions, latitude: float | None, longitude: float | None) -> dict[str, Any]:
    """Turn the table options that were given into settings."""
    values = {"latitude": latitude, "longitude": longitude} | {name: getattr(table, name) for name in _OPTIONS}
    return {name: value for name, value in values.items() if value is not None}


def with_table_options(*, without: tuple[str, ...] = ()) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A decorator for a command: the options appear in place of its parameter `*, table: TableOptions`."""
    names = [name for name in _OPTIONS if name not in without]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            table = TableOptions(**{name: arguments.pop(name) for name in names})
            command(**arguments, table=table)

        # typer reads a command's options from its signature and annotations.
        parameters = dict(inspect.signature(command).parameters)
        del parameters["table"]
        for name in names:
            parameters[name] = Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=_OPTIONS[name])
        run.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
        run.__annotations__ = {name: parameter.annotation for name, parameter in parameters.items()}
        return run

    return decorate
