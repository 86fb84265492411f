"""What a reader sees of a report."""

import html


def first_page(report):
    """The markup of all that stands before the contents, with its text unescaped."""
    return html.unescape(report.html().partition("<main>")[2].partition("<nav")[0])
