"""Where the atlas is that a user means, who names something beside it."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from windatlas.catalog.names import COLLECTION
from windatlas.core.errors import AtlasError
from windatlas.core.wording import some_of
from windatlas.storage.location import Location
from windatlas.storage.patterns import absence, lacks_bucket

_WHAT_TO_GIVE = "An atlas is the folder <output>/<name> that `windatlas build` writes."
_MOST_ENTRIES = 200  # that are looked at in one folder, so that a message never takes long


def way_to_atlas(given: Location) -> str:
    """What `given` is, if not an atlas, and what to give instead."""
    if _is_unfinished(given):
        return "Its build has not finished. Wait for it or, if it was interrupted, run `windatlas build` again."
    if found := _atlases_near(given):
        return f"Give the folder of an atlas, such as {some_of(list(map(str, found)))}."
    return _why_none(given)


def way_to_output(given: Location) -> str:
    """The same for the folder that holds the catalogue of the atlases."""
    if found := _atlases_near(given):
        return f"Give the output folder, which is the one above the atlas: {found[0].parent}."
    return _why_none(given)


def _why_none(given: Location) -> str:
    if named := _named_in_settings(given):
        return f"That is a settings file, and its atlas {named} is not built yet. Run `windatlas build` with it first."
    if lacks_bucket(given) or (given.is_local and not given.exists()):
        return f"{absence(given)} {_WHAT_TO_GIVE}"
    if given.is_local and Path(given.url).is_file():
        return f"That is a file. {_WHAT_TO_GIVE} In a command, it comes before any other file."
    return f"{_WHAT_TO_GIVE} If a build was interrupted, run it again to finish it."


def _is_unfinished(folder: Location) -> bool:
    with suppress(AtlasError):
        return not folder.is_http and "_work" in folder.children()
    return False


def _atlases_near(given: Location) -> list[Location]:
    """The atlas of a settings file or, on a disk, the one that `given` is or lies in, or those just below it."""
    if named := _named_in_settings(given):
        return [named] if not named.is_local or _is_atlas(Path(named.url)) else []
    if not given.is_local:
        with suppress(AtlasError):
            return [given] if (given / COLLECTION).exists() else []
        return []
    path = Path(given.url)
    if not path.exists():
        return []
    around = [folder for folder in (path, *path.parents) if _is_atlas(folder)][:1]
    below = [folder for child in _folders_in(path) for folder in (child, *_folders_in(child)) if _is_atlas(folder)]
    return [Location.of(folder) for folder in around or sorted(below)]


def _is_atlas(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / COLLECTION).is_file()
    return False


def _folders_in(path: Path) -> Iterator[Path]:
    with suppress(OSError):
        yield from (entry for entry in islice(path.iterdir(), _MOST_ENTRIES) if entry.is_dir())


def _named_in_settings(file: Location) -> Location | None:
    if not file.name.endswith(".toml"):
        return None
    from windatlas.settings import load_settings  # loads pydantic, which opening an atlas does without

    with suppress(AtlasError):
        settings = load_settings(file.url)
        return Location(settings.output) / settings.name
    return None
