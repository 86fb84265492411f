"""What a user adds to the atlas's energy: losses, and a further uncertainty."""

from dataclasses import dataclass
from numbers import Real

from windatlas.core.errors import InputError


@dataclass(frozen=True)
class Allowances:
    """In percent: `losses` of the gross energy, and `uncertainty` as one standard deviation of the mean speed."""

    losses: float | None = None
    uncertainty: float | None = None

    def __post_init__(self) -> None:
        for flag, percent in self.given.items():
            if isinstance(percent, bool) or not isinstance(percent, Real):
                raise InputError(f"{flag} is {percent!r}. Give a number, such as 10 for 10 %.")
            if not 0 <= percent < 100:
                raise InputError(f"{flag} is {percent:g}. Give a percentage from 0 to below 100, such as 10 for 10 %.")

    @property
    def given(self) -> dict[str, float]:
        """By their flags."""
        percents = {"--losses": self.losses, "--uncertainty": self.uncertainty}
        return {flag: percent for flag, percent in percents.items() if percent is not None}

    def doubts(self) -> list[str]:
        """Under 1 % is possible, but more likely a fraction."""
        return [
            f"{flag} {percent:g} is taken as {percent:g} %. If you mean {100 * percent:g} %, give {flag} "
            f"{100 * percent:g}."
            for flag, percent in self.given.items()
            if 0 < percent < 1
        ]
