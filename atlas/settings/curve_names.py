"""Tell a power curve's file from a reference turbine's name, without importing the readers."""

import re

# Some of these are not read, but their owner is better told so than that no turbine has such a name.
_CURVE_FILE = re.compile(
    r"[/\\]|\.(csv|tsv|txt|dat|xls[xm]?|ods|o?wtg|xml|pow|ya?ml|json|trbx?|toml|pdf|zip|gz)$", re.IGNORECASE
)


def is_curve_file(text: str) -> bool:
    """A dot alone does not make a path: `IEA-3.4MW` is a name."""
    return bool(_CURVE_FILE.search(text.strip()))
