"""What the public functions take for a file and for an atlas."""

import os

from windatlas.published.atlas import Atlas

AnyPath = str | os.PathLike[str]


def opened(atlas: Atlas | AnyPath) -> Atlas:
    """Open the atlas at an address, unless it is open already."""
    return atlas if isinstance(atlas, Atlas) else Atlas(atlas)
