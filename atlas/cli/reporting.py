"""What the commands that make a report share."""

import sys
from collections.abc import Sequence
from typing import Annotated, Any, Protocol

import typer

from windatlas.cli.app import print_json

WaveLimit = Annotated[
    float, typer.Option(metavar="M", help="Weather windows: the significant wave height to stay under.")
]
WindLimit = Annotated[float, typer.Option(metavar="M/S", help="Weather windows: the wind speed, at the height shown.")]
WindowHours = Annotated[float, typer.Option(metavar="H", help="Weather windows: the least length.")]


class Report(Protocol):
    def to_dict(self) -> dict[str, Any]: ...

    def save(self, path: str) -> list[str] | None:
        """Gives the files written, where they may be other than `path`."""


def deliver(report: Report, outputs: Sequence[str] | None, as_json: bool) -> None:
    for output in outputs or []:
        print(f"Wrote {', '.join(report.save(output) or [output])}.", file=sys.stderr)
    if as_json:
        print_json(report.to_dict())
    else:
        print(report)
