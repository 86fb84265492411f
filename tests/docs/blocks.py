"""The code that a page of the manual shows."""

import re
from pathlib import Path

GUIDES = Path(__file__).parents[2] / "docs" / "guides"


def blocks(guide, language):
    return re.findall(f"```{language}\n(.*?)```", (GUIDES / guide).read_text("utf-8"), re.DOTALL)


def commands(guide, program):
    """The lines of the page's `sh` blocks that start with `program`."""
    return [line for block in blocks(guide, "sh") for line in block.splitlines() if line.startswith(program)]
