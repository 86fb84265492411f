"""Pages whose charts are each drawn once. Drawing is most of a page's time, and most pages repeat the same charts."""

import inspect
import re
import sys
from contextlib import contextmanager
from dataclasses import is_dataclass
from html import escape
from unittest.mock import patch

import numpy as np

from windatlas.render import charts

_DRAWN = set()
_CHARTS = {
    name: function
    for name, function in inspect.getmembers(charts, inspect.isfunction)
    if function.__annotations__.get("return") == "str" and function is not charts.inline_svg
}


def _parts(value):
    """The texts in a chart's arguments, and for the numbers only what may trip a chart: none, one, zeros or gaps."""
    if isinstance(value, str):
        yield value
    elif is_dataclass(value):
        yield from _parts(vars(value))
    elif isinstance(value, dict):
        yield from _parts(list(value.items()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _parts(item)
    elif value is None or isinstance(value, bool):
        yield value
    elif (array := np.asarray(value)).dtype.kind in "iuf":
        is_finite = np.isfinite(array)
        yield array.ndim, min(array.size, 2), array.any(), is_finite.any(), is_finite.all()
    else:
        yield from map(str, array.flat)


def _once(draw, seen):
    def drawn_or_listed(*arguments, **options):
        parts, caller = list(_parts([arguments, options])), sys._getframe(1)
        texts = [part for part in parts if isinstance(part, str)]
        features = frozenset(re.sub(r"[\d.]+", "0", part) if isinstance(part, str) else part for part in parts)
        kind = (caller.f_code, caller.f_lineno, features)
        has_markup = any(re.search("[<&$]", text) for text in texts)
        if kind in seen and not has_markup:
            return f"<svg><text>{escape(' '.join(texts))}</text></svg>"
        seen.add(kind)
        return draw(*arguments, **options)

    return drawn_or_listed


@contextmanager
def each_chart_once(seen=_DRAWN):
    """A chart gives only its labels if the same line has drawn one with the same words and the same kind of data.

    One whose labels hold markup is always drawn.
    """
    with patch.multiple(charts, **{name: _once(draw, seen) for name, draw in _CHARTS.items()}):
        yield
