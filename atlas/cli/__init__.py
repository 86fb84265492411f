"""The command line. Each command parses, calls one function and prints; heavy packages load only when it runs."""

import gc
import io
import sys
import traceback
import warnings
from typing import Annotated, Any

import typer

from windatlas.cli import atlases, building, deploy, studies
from windatlas.cli.help import GroupedByTask, WarnsOfRepeats, epilog
from windatlas.core.errors import AtlasError, AtlasWarning, InputError, without_credentials
from windatlas.core.options import spelled_as_flags
from windatlas.core.printable import printable_streams
from windatlas.core.version import __version__
from windatlas.storage.pacing import end_pauses_on_interrupt

__all__ = ["app", "main"]

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130  # exit statuses

# `help.TASKS` gives the order in which the commands are listed.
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
    studies.area,
    building.build,
    building.plan,
    atlases.demo,
    atlases.export,
    building.fetch,
    building.init,
    building.inspect,
    atlases.plot,
    atlases.serve,
    studies.site,
    studies.survey,
    atlases.turbines,
    studies.validate,
    studies.variability,
    atlases.verify,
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


def _is_verbose() -> bool:
    return "--verbose" in sys.argv


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if issubclass(category, AtlasWarning) or _is_verbose():
        print(without_credentials(f"warning: {message}"), file=sys.stderr)


def main() -> None:
    """Run the command line, and turn any failure into a message and an exit status."""
    # Accepted anywhere on the line, since it is added to a command that has just failed.
    arguments = [argument for argument in sys.argv[1:] if argument != "--verbose"]
    end_pauses_on_interrupt()
    gc.set_threshold(200_000)  # collecting during the imports costs a second, and frees nothing
    if isinstance(sys.stdout, io.TextIOWrapper):  # a title must not fail for a console's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = _show_warning
    warnings.simplefilter("always", AtlasWarning)
    with printable_streams():
        _run(arguments)


def _run(arguments: list[str]) -> None:
    try:
        with spelled_as_flags():
            app(arguments, prog_name="windatlas")
    except SystemExit as ending:
        if ending.code == _INTERRUPTED:
            print("Interrupted. A build resumes when the same command is run again.", file=sys.stderr)
        raise
    except Exception as error:
        if _is_verbose():
            print(without_credentials(traceback.format_exc()), file=sys.stderr)
        if isinstance(error, AtlasError):
            message = str(error)
        else:
            message = f"{type(error).__name__}: {error}. Add --verbose to see where."
        print(without_credentials(f"error: {message}"), file=sys.stderr)
        sys.exit(_BAD_INPUT if isinstance(error, InputError) else _FAILED)
    finally:
        gc.freeze()  # the collection at exit would be as slow
