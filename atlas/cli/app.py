"""The `windatlas` command and its subcommands. `help.TASKS` gives their order."""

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
    turbines,
    validate,
    variability,
    verify,
)
from windatlas.cli.help import GroupedByTask, epilog
from windatlas.cli.repeats import WarnsOfRepeats
from windatlas.core.version import __version__

app = typer.Typer(
    cls=GroupedByTask,
    help="Wind atlases from reanalysis, for wind resource assessment.",
    epilog="Try `windatlas demo` first. `windatlas COMMAND --help` gives the options of a command, and examples.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _command in (
    area.area,
    build.build,
    build.plan,
    demo.demo,
    export.export,
    fetch.fetch,
    init.init,
    inspect.inspect,
    plot.plot,
    serve.serve,
    site.site,
    survey.survey,
    turbines.turbines,
    validate.validate,
    variability.variability,
    verify.verify,
):
    app.command(cls=WarnsOfRepeats, epilog=epilog(_command.__name__))(_command)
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
