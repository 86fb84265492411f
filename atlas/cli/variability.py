"""`windatlas variability`."""

import re
from typing import Annotated

import typer

from windatlas.cli.options import AtlasArgument, JsonOption
from windatlas.cli.printing import save_and_print
from windatlas.core.errors import InputError


def _parse_years(text: str) -> tuple[int, int]:
    years = re.fullmatch(r"(?P<first>\d{4})(?:-(?P<last>\d{4}))?", text.strip())
    if not years:
        raise InputError(f"--repair {text!r} is no period. Give its first and last year: 1960-1965.")
    return int(years["first"]), int(years["last"] or years["first"])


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
    from windatlas.render.output import output_file
    from windatlas.studies.variability.report import SUFFIXES

    for output in outputs or []:
        output_file(output, SUFFIXES)  # refuses a wrong name before the work
    years = None if repair is None else _parse_years(repair)
    report = api.variability(atlas, height=height, index=index, against=against, repair=years, turbine=turbine)
    save_and_print(report, outputs, as_json)
