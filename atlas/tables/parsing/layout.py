"""What a user states about the shape of a table, in place of what would be found."""

from dataclasses import dataclass

from windatlas.core.errors import InputError

ColumnName = str | int  # a heading, or a position counted from 1


@dataclass(frozen=True)
class Layout:
    """None leaves a matter to be found."""

    skip_rows: int = 0
    header: bool | None = None  # whether the first row after those skipped holds the names
    delimiter: str | None = None  # a space stands for runs of them
    decimal: str | None = None
    time: tuple[ColumnName, ...] = ()
    time_format: str | None = None
    missing_marks: tuple[str, ...] = ()

    @property
    def has_spaces_in_time(self) -> bool:
        """Whether one cell of the time holds a space, which then cannot be the delimiter."""
        return sum("%" in word for word in (self.time_format or "").split()) > max(1, len(self.time))


NOTHING_STATED = Layout()


class LayoutError(InputError):
    """Only measurements take a mapping file, so the advice that needs one is kept apart from the message."""

    def __init__(self, message: str, in_mapping: str = "") -> None:
        super().__init__(message)
        self.in_mapping = in_mapping
