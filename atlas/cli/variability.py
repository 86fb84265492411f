"""The command that reports how an atlas's wind varies over the years."""

import re
from typing import Annotated

import typer

from windatlas.cli.options import AtlasArgument, JsonOption
from windatlas.cli.printing import save_and_print
from windatlas.core.errors import InputError


def _years(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"(\d{4})(?:-(\d{4}))?", text.strip())):
        raise InputError(f"--repair {text!r} is no period. Give its first and last year: 1960-1965.")
    return int(found[1]), int(found[2] or found[1])


def variability(
    atlas: AtlasArgument,
    index: Annotated[str | None, typer.Option(metavar="FILE", help="A monthly climate index, such as the NAO.")] = None,
    against: Annotated[str | None, typer.Option(metavar="ATLAS", help="A second atlas to compare with.")] = None,
    repair: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="Years to correct from the second atlas, in the report.")
    ] = None,
    height: Annotated[
        float | None, typer.Option(metavar="H", help="One of the atlas's heights. Default: the nearest to 100 m.")
    ] = None,
    turbine: Annotated[
        str | None, typer.Option(metavar="T", help="One of the atlas's turbines. Default: the first.")
    ] = None,
    as_json: JsonOption = False,
    outputs: Annotated[
        list[str] | None,
        typer.Option("-o", "--output", metavar="FILE", help="The report (.html) or its maps (.nc); may be repeated."),
    ] = None,
) -> None:
    """Report long-term means, trends, regimes, a climate index and the coast."""
    from windatlas.render.output import output_file
    from windatlas.store.atlas import Atlas
    from windatlas.studies.variability.report import SUFFIXES, Variability

    for output in outputs or []:
        output_file(output, SUFFIXES)
    period = None if repair is None else _years(repair)
    second = None if against is None else Atlas(against)
    found = Variability.of(Atlas(atlas), height, index, second, period, turbine)
    save_and_print(found, outputs, as_json)
