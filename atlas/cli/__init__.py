"""The command line. Each command parses, calls one function and prints; heavy packages load only when it runs."""

import gc
import io
import sys
import traceback
import warnings
from typing import Any

from windatlas.cli.app import app
from windatlas.core.errors import AtlasError, AtlasWarning, InputError, without_credentials

__all__ = ["app", "main"]

_INTERRUPTED = 130


def _is_verbose() -> bool:
    return "--verbose" in sys.argv


def _show_warning(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
    if issubclass(category, AtlasWarning) or _is_verbose():
        print(without_credentials(f"warning: {message}"), file=sys.stderr)


def main() -> None:
    # Accepted anywhere on the line, since it is added to a command that has just failed.
    arguments = [argument for argument in sys.argv[1:] if argument != "--verbose"]
    gc.set_threshold(200_000)  # collecting during the imports costs a second, and frees nothing
    if isinstance(sys.stdout, io.TextIOWrapper):  # a title must not fail for a console's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = _show_warning
    warnings.simplefilter("always", AtlasWarning)
    try:
        app(arguments, prog_name="windatlas")
    except SystemExit as ending:
        if ending.code == _INTERRUPTED:
            print("Interrupted. A build resumes when the same command is run again.", file=sys.stderr)
        raise
    except Exception as error:
        if _is_verbose():
            print(without_credentials(traceback.format_exc()), file=sys.stderr)
        message = (
            str(error)
            if isinstance(error, AtlasError)
            else f"{type(error).__name__}: {error}. Add --verbose to see where."
        )
        print(without_credentials(f"error: {message}"), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # and likewise at exit
