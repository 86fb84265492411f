"""What the public functions take for a file and for an atlas."""

import os

from windatlas.published.atlas import Atlas

AnyPath = str | os.PathLike[str]


def opened(atlas: Atlas | AnyPath) -> Atlas:
    return atlas if isinstance(atlas, Atlas) else Atlas(atlas)


def paths(files: tuple[AnyPath, ...]) -> tuple[AnyPath, ...]:
    """Files are given one by one, but a list of them, as `glob` returns it, is taken too."""
    return tuple(path for entry in files for path in ([entry] if isinstance(entry, str | os.PathLike) else entry))
