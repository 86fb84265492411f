"""One limit on how deeply the lists and tables of a TOML or JSON document may lie within each other."""

from collections.abc import Callable, Mapping
from typing import Any

from windatlas.core.errors import InputError

MAX_DEPTH = 32


class NestingError(InputError):
    @classmethod
    def of(cls, origin: object) -> "NestingError":
        return cls(
            f"{origin} is nested more than {MAX_DEPTH} levels deep, which is the limit. Remove the extra levels."
        )


def parse_shallow(parse: Callable[[Any], Any], text: str | bytes, origin: object) -> Any:
    """What `parse` makes of the text. Its own errors pass."""
    try:
        document = parse(text)
    except RecursionError:
        raise NestingError.of(origin) from None
    check_depth(document, origin)
    return document


def check_depth(document: object, origin: object) -> None:
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        # By identity, since a caller's dict may hold itself.
        containers = {id(item): item for item in level if isinstance(item, list | tuple | dict)}
        if not containers:
            return
        level = []
        for container in containers.values():
            level.extend(container.values() if isinstance(container, Mapping) else container)
    raise NestingError.of(origin)
