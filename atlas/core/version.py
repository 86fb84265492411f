"""The versions of the software and of what it stores, and the digest of the code that makes an atlas's values."""

import hashlib
import re
from collections.abc import Collection
from functools import cache
from importlib.resources import files
from pathlib import Path

__version__ = "0.3.0"

# The layout of what is stored; see docs/reference/format.md.
ATLAS_FORMAT = 1
EXTRACT_FORMAT = 1

# The packages and modules that make none of an atlas's values. Any other one counts, and so does every new one.
MAKES_NO_VALUES = (
    "__init__", "__main__", "api", "cli", "demo", "exports", "render", "stats", "studies", "cluster", "catalog.viewer",
    "core.notebook", "core.options", "core.progress", "core.version", "core.wording",
)  # fmt: skip

# `ast` and `tokenize` would take a second, and what they give differs between versions of Python.
_TRIPLE_QUOTED = r'"""(?:[^"\\]++|\\.|"(?!""))*+"""'
_STRING_OR_PROSE = re.compile(
    rf"""
    (?:\A|(?<=:)(?:[ ]*+\#[^\n]*+)?\n)[ ]*+{_TRIPLE_QUOTED}(?=\n)  # a docstring
    | ({_TRIPLE_QUOTED} | '''(?:[^'\\]++|\\.|'(?!''))*+''' | "(?:[^"\\]++|\\.)*+" | '(?:[^'\\]++|\\.)*+')  # a string
    | \s*+\#[^\n]*+  # a comment
    | \n(?=\n)  # an empty line
    """,
    re.VERBOSE | re.DOTALL,
)


@cache
def code_digest() -> str:
    """Return a digest of the code that makes an atlas's values, which keys checkpoints, reuse and cached headers.

    Reports, the command line, docstrings, comments and the version number do not count.
    """
    return digest_of_code(*_installed(), MAKES_NO_VALUES)


@cache
def worker_digest() -> str:
    """Return a digest of the code that a client and its workers must share: the above, and what carries the tasks."""
    return digest_of_code(*_installed(), set(MAKES_NO_VALUES) - {"cluster"})


def digest_of_code(package: Path, catalog: Path, left_out: Collection[str]) -> str:
    """Hash the modules that `find_modules` gives. They are read as text, so that line ends do not count."""
    digest = hashlib.sha256()
    for name, file in sorted(find_modules(package, catalog, left_out).items()):
        if code := without_prose(file.read_text("utf-8")):
            digest.update(f"{name}\0{code}\0".encode())
    return digest.hexdigest()[:16]


def find_modules(package: Path, catalog: Path, left_out: Collection[str] = ()) -> dict[str, Path]:
    """Return the file of each module, by its dotted name within windatlas, except those in or under `left_out`.

    The names are the same whether `catalog` lies within the package, as in a wheel, or beside it, as in a checkout.
    """
    modules = {
        ".".join([*prefix, *file.relative_to(folder).with_suffix("").parts]): file
        for folder, prefix in ((package, ()), (catalog, ("catalog",)))
        for file in folder.rglob("*.py")
    }
    prefixes = tuple(f"{name}." for name in left_out)
    return {name: file for name, file in modules.items() if not f"{name}.".startswith(prefixes)}


def without_prose(source: str) -> str:
    """Remove the docstrings, comments and empty lines from a module's source."""
    return _STRING_OR_PROSE.sub(r"\1", source).strip()


def _installed() -> tuple[Path, Path]:
    return Path(str(files("windatlas"))), Path(str(files("windatlas.catalog")))
