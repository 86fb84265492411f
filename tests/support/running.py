"""The command line in this process, which saves the seconds that its imports take."""

import io
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from windatlas.cli import main


class _Terminal(io.StringIO):
    def isatty(self):
        return True


def run_here(*arguments, on_terminal=False):
    """Like `records.run`. What `main` would set for a whole process is left as it is."""
    command = ["windatlas", *map(str, arguments)]
    with (
        patch.object(sys, "argv", command),
        patch("windatlas.cli.gc"),
        patch("windatlas.cluster.startup.start"),
        warnings.catch_warnings(),
        redirect_stdout(io.StringIO()) as stdout,
        redirect_stderr(_Terminal() if on_terminal else io.StringIO()) as stderr,
        pytest.raises(SystemExit) as ending,
    ):
        main()
    return CompletedProcess(command, ending.value.code, stdout.getvalue(), stderr.getvalue())
