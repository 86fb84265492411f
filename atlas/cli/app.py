"""The `windatlas` command and its subcommands, in the order of --help."""

from typing import Annotated

import typer

from windatlas.cli import (
    build,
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
from windatlas.core.version import __version__

app = typer.Typer(
    help="Wind atlases from reanalysis. Try `windatlas demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(build.demo)
app.command()(build.build)
app.command()(build.plan)
app.command()(fetch.fetch)
app.command()(verify.verify)
app.command()(inspect.inspect)
app.command()(init.init)
app.command()(survey.survey)
app.command()(validate.validate)
app.command()(serve.serve)
app.command()(site.site)
app.command()(plot.plot)
app.command()(export.export)
app.command()(variability.variability)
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
