"""What to tell a user who names a file or folder that is not there."""

import difflib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from windatlas.core.errors import AtlasError
from windatlas.storage.location import Location


def absence(location: Location) -> str:
    """The cause and the remedy: the first part of the path that is missing, and a name that is like it."""
    if lacks_bucket(location):
        return f"The bucket of {location} does not exist. Check its name and, outside AWS, AWS_ENDPOINT_URL."
    if not location.is_local:
        return f"{location} does not exist. Check the address."
    path = Path(location.url)
    missing = next(part for part in (path, *path.parents) if part.parent.exists())
    with suppress(OSError):
        names = [entry.name for entry in missing.parent.iterdir()]
        if not missing.exists() and (alike := difflib.get_close_matches(missing.name, names, n=1, cutoff=0.8)):
            meant = missing.with_name(alike[0]) / path.relative_to(missing)
            if meant.exists() and meant != path:
                return f"{location} does not exist. Did you mean {meant.as_posix()}?"
    if missing != path:
        return f"{location} does not exist, and neither does the folder {missing.as_posix()}. Check the path."
    return f"{location} does not exist. Check the path."


def lacks_bucket(location: Location) -> bool:
    """False too where the credentials do not allow a look at the bucket as a whole."""
    if location.protocol != "s3":
        return False
    with suppress(AtlasError):
        bucket = replace(location, url="s3://" + location.path.split("/")[0])
        return not location.children() and not bucket.exists()
    return False
