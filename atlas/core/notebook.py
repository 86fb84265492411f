"""Summaries as HTML for Jupyter and its kin. Nothing here needs IPython."""

from html import escape
from itertools import groupby

from windatlas.core.errors import without_credentials

_OPEN_LINES = 24  # any more are folded away
# Styles are inline, so that they reach nothing else, and name no colour of text, so that they follow the theme.
_FRAME = "border-left:3px solid #8888;padding:0.1em 0 0.1em 0.8em;line-height:1.4"
_SENTENCE = "margin:0.3em 0;overflow-wrap:anywhere"
_COLUMNS = (
    "margin:0.4em 0;padding:0;border:0;background:none;color:inherit;font-family:monospace;"
    "white-space:pre;overflow-x:auto"
)


class ShownInNotebooks:
    """A result that shows in a notebook what `print` does, so that the two cannot disagree."""

    def _repr_html_(self) -> str:
        return summary_html(repr(self))


def summary_html(summary: str) -> str:
    """Set printed text as HTML: the first line is the heading, indented lines are tables, and a long end is folded."""
    heading, *lines = without_credentials(summary).split("\n")
    shown = _open_line_count(lines)
    body = sentence(heading, bold=True) + _blocks(lines[:shown])
    if folded := _blocks(lines[shown:]):
        body += f'<details><summary style="cursor:pointer;display:list-item">Show the rest</summary>{folded}</details>'
    return framed(body)


def framed(body: str) -> str:
    """Put HTML in a frame, whose classes keep MathJax from reading a user's dollar signs as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{_FRAME}">{body}</div>'


def sentence(text: str, *, bold: bool = False) -> str:
    """Set text as a paragraph, escaped and without credentials."""
    weight = ";font-weight:bold" if bold else ""
    return f'<div style="{_SENTENCE}{weight}">{escape(without_credentials(text))}</div>'


def _open_line_count(lines: list[str]) -> int:
    """Count the lines to show unfolded: as many whole paragraphs as fit, or else the start of the first."""
    ends = [number for number, line in enumerate([*lines, ""]) if not line and number <= _OPEN_LINES]
    return max(ends, default=_OPEN_LINES)


def _blocks(lines: list[str]) -> str:
    blocks = []
    for is_table, group in groupby(lines, key=lambda line: line.startswith("  ")):
        if is_table:
            rows = "\n".join(line.removeprefix("  ") for line in group)
            blocks.append(f'<pre style="{_COLUMNS}">{escape(rows)}</pre>')
        else:
            blocks += [sentence(line) for line in group if line]
    return "".join(blocks)
