"""The arguments and options that several commands share."""

from typing import Annotated, Any

import typer

from windatlas.core.errors import InputError, warn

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
    """The table of settings that `InputFiles`, `Anonymous` and `Group` stand for."""
    record: dict[str, Any] = {"url": files}
    if anon:
        is_google = files[0].startswith(("gs://", "gcs://"))
        record["storage_options"] = {"token": "anon"} if is_google else {"anon": True}
    if group:
        record["group"] = group
    return record


def parse_selection(texts: list[str] | None) -> dict[str, str]:
    """The values of `--select`, by dimension."""
    selection = {}
    for text in texts or []:
        dimension, equals, value = map(str.strip, text.partition("="))
        if not equals:
            raise InputError(f"--select {text!r} has no '='. Give a dimension and its value: month=1.")
        if dimension in selection:
            warn(f"--select names {dimension} again, and only the last one counts. Run the command once for each.")
        selection[dimension] = value
    return selection
