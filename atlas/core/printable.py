"""Keep the control characters in a user's text, such as a title or a file's name, from terminals and pages."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

# The C0 and C1 controls but for tab and line feed, what reorders bidirectional text, and what XML or UTF-8 cannot hold.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Spell out each control character as Python would, so that it can be seen and does nothing."""
    return _CONTROL.sub(lambda control: control[0].encode("unicode_escape").decode(), text)


class _PrintableStream:
    """A stream that makes all that is written to it `printable`."""

    def __init__(self, stream: TextIO) -> None:
        self.unfiltered = stream

    def write(self, text: str) -> int:
        self.unfiltered.write(printable(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unfiltered, name)


@contextmanager
def printable_streams() -> Iterator[None]:
    """Filter standard output and standard error, whoever prints to them."""
    stdout, stderr = (cast(TextIO, stream and _PrintableStream(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(stdout), redirect_stderr(stderr):
        yield


def unfiltered(stream: TextIO) -> TextIO:
    """Give the stream behind any filter, for progress bars, which draw with control characters."""
    return stream.unfiltered if isinstance(stream, _PrintableStream) else stream
