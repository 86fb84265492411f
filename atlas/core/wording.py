"""Small pieces of English for messages."""

from collections.abc import Sequence

# --- Small pieces of English for messages.


def plural(count: int, noun: str) -> str:
    """Such as "1 worker" and "1,200 workers"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def some_of(names: Sequence[str], most: int = 5) -> str:
    """Such as "a, b" and "a, b and 7 more"."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def describe_seconds(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


# --- How to install more of windatlas. It is on no package registry, so every way starts from a clone.

UPGRADE = "Upgrade windatlas by running `git pull` and `pip install .` in your clone of it"


def install_extra(extra: str) -> str:
    return f'run `pip install ".[{extra}]"` in your clone of windatlas'
