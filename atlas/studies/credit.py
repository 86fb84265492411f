"""The credit that an atlas's data call for, which every report on it passes on."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from windatlas.render.wording import one_line


@dataclass(frozen=True)
class Credit:
    """Either is None where the atlas's settings gave none."""

    attribution: str | None
    license: str | None

    @classmethod
    def of(cls, attributes: Mapping[str, Any]) -> Self:
        return cls(attribution=attributes.get("attribution") or None, license=attributes.get("license") or None)

    def stated(self) -> dict[str, str]:
        """Those that there are, by the names of their attributes."""
        return {key: text for key, text in vars(self).items() if text}

    def lines(self, atlas_name: str) -> list[str]:
        """For a printed summary."""
        return [one_line(f"{key.capitalize()} of {atlas_name}: {text}") for key, text in self.stated().items()]
