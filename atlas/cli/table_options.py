"""The options of every command that reads measurements."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from windatlas.tables.measurements.options import TableOptions


def _text(metavar: str, help: str) -> Any:
    return Annotated[str | None, typer.Option(metavar=metavar, help=help)]


_OPTIONS = {
    "time_zone": _text("ZONE", "The table's clock: UTC, UTC+1, or a place such as Europe/Amsterdam."),
    "day_first": Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.", show_default=False)
    ],
    "stamp": _text("WHEN", "What a stamp marks: the start, middle or end of its interval, or an instant."),
    "height": Annotated[
        float | None, typer.Option(metavar="M", help="The height of a wind that the table gives none.")
    ],
    "units": _text("UNITS", "The units of speeds that the table gives none: m/s, kt, km/h or mph."),
    "mapping": _text("FILE", "A TOML file that says what the columns hold."),
    "metadata": _text("FILE", "IEA Task 43 metadata (JSON)."),
    "exclude": _text("FILE", "A table of periods to leave out: Sensor, Start, Stop."),
}


def with_table_options(*, without: tuple[str, ...] = ()) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Put below `@app.command()`: the options appear in place of the parameter `*, table: TableOptions`."""
    names = [name for name in _OPTIONS if name not in without]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            table = TableOptions(**{name: arguments.pop(name) for name in names})
            command(**arguments, table=table)

        kept = [own for own in inspect.signature(command).parameters.values() if own.name != "table"]
        keyword = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(name, keyword, default=None, annotation=_OPTIONS[name]) for name in names]
        run.__signature__ = inspect.Signature(kept + added)  # type: ignore[attr-defined]
        run.__annotations__ = {own.name: own.annotation for own in kept + added}
        return run

    return decorate
