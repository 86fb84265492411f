"""Whether the anemometers at one height stand on one mast, and what became of each."""

from collections.abc import Sequence

import pandas as pd

from windatlas.core.errors import warn
from windatlas.tables.measurements.booms import by_height
from windatlas.tables.measurements.channels import Channel, unexplained_words
from windatlas.tables.measurements.normal_form import Measurements

# The usual difference between two anemometers, as a share of their speed.
_ALIKE = 0.03  # two booms of one mast keep within this
_UNLIKE = 0.15


def from_elsewhere(channels: Sequence[Channel], sensors: pd.DataFrame, notes: list[str]) -> list[Channel]:
    """The series that differ from the main one at their height in name and in values, with their vanes and gusts.

    The main one is the first with the plainest name.
    """
    elsewhere: list[Channel] = []
    for height, anemometers in by_height(channels, "wind_speed").items():
        guessed = [channel for channel in anemometers if channel.by_name_only and channel not in elsewhere]
        stated = [channel for channel in anemometers if not channel.by_name_only]
        if not guessed:
            continue
        main = stated[0] if stated else min(guessed, key=lambda channel: bool(unexplained_words(channel.name)))
        for other in guessed:
            words = unexplained_words(other.name) - unexplained_words(main.name)
            if not words or other in elsewhere or not _difference(sensors[main.name], sensors[other.name]) > _ALIKE:
                continue
            family = [
                channel for channel in channels if channel.by_name_only and words <= unexplained_words(channel.name)
            ]
            elsewhere += family
            message = (
                f"At {height:g} m, {main.name} is used. Left out as another place or quantity: "
                f"{', '.join(channel.name for channel in family)}. A --mapping file chooses otherwise."
            )
            warn(message)
            notes.append(message)
    return elsewhere


def averaging_notes(measurements: Measurements) -> list[str]:
    """Say which anemometers are averaged. Warn of those that seldom count, or that disagree."""
    notes = []
    sensors = measurements.sensors
    for height, anemometers in by_height(measurements.channels, "wind_speed").items():
        counted = dict(zip((each.name for each in anemometers), measurements.usable[height].sum(axis=0), strict=True))
        averaged = [name for name, steps in counted.items() if steps >= sensors[name].count() / 2]
        doubts = [
            f"At {height:g} m, {name} is left out in {1 - steps / sensors[name].count():.0%} of its steps, as far "
            "slower than another or behind the mast."
            for name, steps in counted.items()
            if name not in averaged
        ]
        if len(averaged) > 1:
            names = " and ".join(averaged)
            notes.append(f"At {height:g} m, {names} are averaged, except where one is behind the mast or far slower.")
            if any(_difference(sensors[averaged[0]], sensors[name]) > _UNLIKE for name in averaged[1:]):
                doubts.append(f"At {height:g} m, {names} differ more than anemometers on one mast do.")
        for doubt in doubts:
            warn(f"{doubt} If they are different places, mark all but one as unused in a --mapping file.")
        notes += doubts
    return notes


def _difference(first: pd.Series, second: pd.Series) -> float:
    """The median difference as a share of the mean speed; NaN if they never run together."""
    shares = ((first - second).abs() / ((first + second) / 2)).dropna()
    return float(shares.median()) if len(shares) else float("nan")
