"""A page's tables as plain text."""

from windatlas.render.page import Table
from windatlas.render.wording import one_line


def table_lines(table: Table) -> list[str]:
    """Indented, without the caption, and with all columns but the first set to the right."""
    rows = [list(map(one_line, row)) for row in (table.header, *table.rows) if row]
    label_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join(["", label.ljust(label_width), *map(str.rjust, cells, widths)]) for label, *cells in rows]
