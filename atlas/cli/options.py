"""The arguments and options that several commands share."""

from typing import Annotated

import typer

ConfigArgument = Annotated[str, typer.Argument(metavar="CONFIG", help="The settings file (TOML).")]
AtlasArgument = Annotated[str, typer.Argument(metavar="ATLAS", help="The path or URL of an atlas: <output>/<name>.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace a published atlas of the same name.")]

WaveLimit = Annotated[
    float, typer.Option(metavar="M", help="Weather windows: the significant wave height to stay under.")
]
WindLimit = Annotated[float, typer.Option(metavar="M/S", help="Weather windows: the wind speed, at the height shown.")]
WindowHours = Annotated[float, typer.Option(metavar="H", help="Weather windows: the least length.")]
