import pytest


@pytest.fixture
def undrawn(monkeypatch):
    """Charts are made but not laid out, which is most of a page's time. It is for tests of an ordinary page's text."""
    monkeypatch.setattr(
        "matplotlib.backends.backend_svg.FigureCanvasSVG.print_svg", lambda _, file, **__: file.write("<svg></svg>")
    )
