"""`windatlas area`."""

from typing import Annotated

import typer

from windatlas.cli.options import AtlasArgument, Height, JsonOption
from windatlas.cli.printing import save_and_print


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
    from windatlas.studies.area.report import checked_output

    for output in outputs or []:
        checked_output(output, files)  # refuses a wrong name before the work
    save_and_print(api.area(atlas, *files, height=height, turbine=turbine), outputs, as_json)
