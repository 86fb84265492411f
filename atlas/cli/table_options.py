"""The options of every command that reads measurements."""

import functools
import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Annotated, Any

import typer

from windatlas.tables.measurements.options import TableOptions


def _text_option(metavar: str, help: str) -> Any:
    return Annotated[str | None, typer.Option(metavar=metavar, help=help)]


_OPTIONS = {
    "time_zone": _text_option("ZONE", "The table's clock: UTC, UTC+1, or a place such as Europe/Amsterdam."),
    "day_first": Annotated[
        bool | None,
        typer.Option(
            "--day-first/--month-first", help="Say whether 01/02/2024 is 1 February or 2 January.", show_default=False
        ),
    ],
    "stamp": _text_option(
        "WHEN", "Say what a time stamp marks: the start, middle or end of its interval, or an instant."
    ),
    "height": Annotated[
        float | None, typer.Option(metavar="M", help="The height of the wind in metres, if the table does not give it.")
    ],
    "units": _text_option("UNITS", "The units of the speeds, if the table does not give them: m/s, kt, km/h or mph."),
    "mapping": _text_option("FILE", "A TOML file that says what the columns hold."),
    "metadata": _text_option("FILE", "A JSON file that describes the sensors, in the IEA Task 43 data model."),
    "exclude": _text_option("FILE", "A table of periods to leave out, with the columns Sensor, Start and Stop."),
}


def table_settings(table: TableOptions, latitude: float | None, longitude: float | None) -> dict[str, Any]:
    """The settings that the options which were given stand for."""
    values = {"latitude": latitude, "longitude": longitude} | {name: getattr(table, name) for name in _OPTIONS}
    return {name: value for name, value in values.items() if value is not None}


def with_table_options(*, without: tuple[str, ...] = ()) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A decorator for a command: the options appear in place of its parameter `*, table: TableOptions`."""
    names = [name for name in _OPTIONS if name not in without]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            table = TableOptions(**{name: arguments.pop(name) for name in names})
            command(**arguments, table=table)

        # typer reads a command's options from its signature and annotations.
        parameters = dict(inspect.signature(command).parameters)
        del parameters["table"]
        for name in names:
            parameters[name] = Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=_OPTIONS[name])
        run.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
        run.__annotations__ = {name: parameter.annotation for name, parameter in parameters.items()}
        return run

    return decorate
