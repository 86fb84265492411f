"""The command line. Each command parses, calls one function and prints; heavy packages load only when it runs."""

import gc
import io
import sys
import traceback
import warnings
from typing import Any

from windatlas.cli.app import app
from windatlas.core.errors import AtlasError, AtlasWarning, InputError, reworded, without_credentials

__all__ = ["app", "main"]

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130  # exit statuses


def _is_verbose() -> bool:
    return "--verbose" in sys.argv


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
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
        with reworded(str):  # the flags in messages stay flags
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
