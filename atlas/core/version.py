"""The versions of the software and of what it stores."""

import hashlib
from functools import cache
from importlib.resources import files
from pathlib import Path

__version__ = "0.3.0"

# The layout of what is stored; see docs/reference/format.md.
ATLAS_FORMAT = 1
EXTRACT_FORMAT = 1


@cache
def code_digest() -> str:
    """Changes with any of the package's code, as `__version__` does not between releases."""
    return digest_of_code(Path(str(files("windatlas"))), Path(str(files("windatlas.catalog"))))


def digest_of_code(package: Path, catalog: Path) -> str:
    """The same whether `catalog` lies within the package, as in a wheel, or beside it, as in a checkout."""
    modules = {file.relative_to(package).as_posix(): file for file in package.rglob("*.py")}
    modules |= {f"catalog/{file.relative_to(catalog).as_posix()}": file for file in catalog.rglob("*.py")}
    digest = hashlib.sha256()
    for name in sorted(modules):
        digest.update(modules[name].read_text("utf-8").encode())  # as text, so that line ends do not count
    return digest.hexdigest()[:16]
