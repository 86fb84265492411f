"""The command group, and what its commands share."""

import json
import math
import sys
from typing import Annotated, Any

import typer

from windatlas.core.version import __version__

app = typer.Typer(
    help="Wind atlases from reanalysis. Try `windatlas demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

ConfigArgument = Annotated[str, typer.Argument(metavar="CONFIG", help="The settings file (TOML).")]
AtlasArgument = Annotated[str, typer.Argument(metavar="ATLAS", help="The path or URL of an atlas: <output>/<name>.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]


def verbose() -> bool:
    return "--verbose" in sys.argv


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"windatlas {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
    verbose: Annotated[bool, typer.Option("--verbose", help="Show the traceback of an error.")] = False,
) -> None:
    pass


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "tolist"):
        return _strict(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(document: Any) -> None:
    print(json.dumps(_strict(document), indent=2, allow_nan=False))


def describe_bytes(count: float) -> str:
    power = min(int(math.log10(max(count, 1))) // 3, 5)
    return f"{count / 1000**power:.{1 if power and count < 100 * 1000**power else 0}f} {' kMGTP'[power].strip()}B"
