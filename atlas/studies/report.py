"""The report that every study returns: one page description, from which come its text, its HTML and its files."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from windatlas.core.notebook import ShownInNotebooks
from windatlas.published.atlas import Atlas
from windatlas.render.page import Figure, Page, Section, output_file
from windatlas.storage.inputs import InputGuard
from windatlas.storage.location import Location

PAGE_SUFFIXES = (".html", ".htm")


class Report(ShownInNotebooks, ABC):
    """The result of a study. `print` shows its key figures, and `save` writes the full report.

    A study describes its first page, which also gives the terminal's text, and lists its cautions once: they reach the
    page, the terminal and the JSON alike. Only `_sections` and `_location` may draw, so printing needs no matplotlib.
    A study reads its inputs within ``self._guard.active()``, and no file that it saves can then replace one of them.
    """

    SUFFIXES: ClassVar[tuple[str, ...]] = PAGE_SUFFIXES  # of the files that `save` writes

    def __init__(self, guard: InputGuard | None = None) -> None:
        self._guard = guard or InputGuard()

    def __repr__(self) -> str:
        return self._page().text()

    @property
    def cautions(self) -> list[str]:
        """What limits the trust in this result, the most important first."""
        return list(self._cautions())

    def to_dict(self) -> dict[str, Any]:
        """Give what the command prints as JSON.

        Returns
        -------
        dict
            The findings, with their `cautions`. Lists of numbers may be arrays, and a missing number may be NaN.
        """
        return self._document() | {"cautions": self.cautions}

    def html(self) -> str:
        """Give the full report as one self-contained HTML page."""
        page = self._page()
        sections = [section for section in self._sections() if section]
        return replace(page, sections=sections, location=self._location()).html()

    def save(self, path: str | os.PathLike[str]) -> list[str]:
        """Write the report as a page, or the study's data in another of its formats.

        Parameters
        ----------
        path
            A path or a URL, whose suffix chooses the format among `SUFFIXES`. It cannot be one of the inputs.

        Returns
        -------
        list of str
            The addresses of the files that were written.
        """
        file, suffix = output_file(path, self.SUFFIXES)
        if suffix in PAGE_SUFFIXES:
            return self._write({file: self.html().encode()})
        return self._save_data(file, suffix)

    def _page(self) -> Page:
        return replace(self._first_page(), cautions=self.cautions)

    def _write(self, contents: Mapping[Location, bytes]) -> list[str]:
        """Write all the files, or none if any of them is an input."""
        with self._guard.active():
            for file in contents:
                file.require_writable()
            for file, content in contents.items():
                file.replace(content)
        return [str(file) for file in contents]

    def _save_data(self, file: Location, suffix: str) -> list[str]:
        """Write one of the formats that a study adds to `SUFFIXES`."""
        raise NotImplementedError

    @abstractmethod
    def _first_page(self) -> Page:
        """Describe the first page, without its cautions and its map."""

    @abstractmethod
    def _cautions(self) -> Iterable[str]:
        """List the cautions, the most important first."""

    @abstractmethod
    def _location(self) -> Figure | None:
        """Draw the first page's map."""

    @abstractmethod
    def _sections(self) -> Iterable[Section | None]:
        """Draw the sections in their order. One that is None is left out."""

    @abstractmethod
    def _document(self) -> dict[str, Any]:
        """Give the findings as plain dicts and lists."""


def location_figure(
    places: Sequence[tuple[float, float, str]], atlas: Atlas | None = None, height: float | None = None
) -> Figure:
    """Draw a map of `places`, each a latitude, a longitude and a name, on an atlas's mean wind at `height` in m."""
    from windatlas.render.report_maps import Mark, location_map  # loads matplotlib

    return location_map([Mark(*place) for place in places], atlas, height)
