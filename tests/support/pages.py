"""What a reader sees of a report."""

import html
import re


def as_read(markup):
    """Without the markup that keeps a date or a quantity on one line."""
    return re.sub(r'<span class="whole">([^<]*)</span>', r"\1", markup)


def first_page(report):
    """The markup of all that stands before the contents, with its text unescaped."""
    return html.unescape(as_read(report.html()).partition("<main>")[2].partition("<nav")[0])
