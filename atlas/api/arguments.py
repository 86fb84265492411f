"""What the public functions take for a file and for an atlas."""

import os

from windatlas.store.atlas import Atlas

AnyPath = str | os.PathLike[str]


def opened(atlas: Atlas | AnyPath) -> Atlas:
    return atlas if isinstance(atlas, Atlas) else Atlas(atlas)
