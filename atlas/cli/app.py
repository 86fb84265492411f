"""The `windatlas` command and its subcommands, in the order of --help."""

from typing import Annotated

import typer

from windatlas.cli import (
    area,
    build,
    demo,
    deploy,
    export,
    fetch,
    init,
    inspect,
    plot,
    serve,
    site,
    survey,
    validate,
    variability,
    verify,
)
from windatlas.cli.repeats import WarnsOfRepeats
from windatlas.core.version import __version__

app = typer.Typer(
    help="Wind atlases from reanalysis. Try `windatlas demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
_add = app.command(cls=WarnsOfRepeats)
_add(demo.demo)
_add(build.build)
_add(build.plan)
_add(fetch.fetch)
_add(verify.verify)
_add(inspect.inspect)
_add(init.init)
_add(survey.survey)
_add(validate.validate)
_add(serve.serve)
_add(site.site)
_add(area.area)
_add(plot.plot)
_add(export.export)
_add(variability.variability)
app.add_typer(deploy.deploy, name="deploy")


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
    pass  # --verbose is declared for the help only: `main` reads it
