"""The code that a page of the manual shows. A page is a path, or the file name of a guide."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
GUIDES = DOCS / "guides"
TUTORIAL = DOCS / "tutorial.md"


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (GUIDES / page).read_text("utf-8"), re.DOTALL)


def commands(page, program):
    """The commands in the page's `sh` blocks that start with `program`, each on one line."""
    return [line for block in blocks(page, "sh") for line in _lines(block) if line.startswith(program)]


def session(page):
    """Each command of the page, with the lines of the `text` block that shows its output, if any."""
    steps = []
    for language, block in re.findall("```(sh|text)\n(.*?)```", (GUIDES / page).read_text("utf-8"), re.DOTALL):
        if language == "sh":
            steps += [(line, []) for line in _lines(block)]
        else:
            steps[-1][1].extend(block.splitlines())
    return steps


def _lines(block):
    return block.replace("\\\n", " ").splitlines()
