"""The versions of the software and of what it stores."""

import hashlib
from functools import cache
from importlib.resources import files
from pathlib import Path

__version__ = "0.1.0"

# The layout of what is stored; see docs/format.md.
ATLAS_FORMAT = 1


@cache
def code_digest() -> str:
    """Changes with any of the package's code, as `__version__` does not between releases."""
    digest = hashlib.sha256()
    for package in ("windatlas", "windatlas.catalog"):
        for file in sorted(Path(str(files(package))).rglob("*.py")):
            digest.update(file.read_text("utf-8").encode())  # as text, so that line ends do not count
    return digest.hexdigest()[:16]
