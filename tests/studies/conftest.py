import pytest

from tests.support.drawing import each_chart_once

_COMPOSED = set()


@pytest.fixture
def drawn_once():
    """A chart is really drawn, unless one like it has been."""
    with each_chart_once():
        yield


@pytest.fixture
def undrawn(undrawn):
    """Nor is a chart composed, if one like it has been."""
    with each_chart_once(_COMPOSED):
        yield
