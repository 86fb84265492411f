"""What the public functions take for an atlas."""

from windatlas.core.objects import FilePath
from windatlas.published.atlas import Atlas


def opened(atlas: Atlas | FilePath) -> Atlas:
    """Open the atlas at an address, unless it is open already."""
    return atlas if isinstance(atlas, Atlas) else Atlas(atlas)
