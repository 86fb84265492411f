import io
import sys
from types import SimpleNamespace

import pytest

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor
from windatlas.render.progress import chosen_progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def displays(monkeypatch):
    """Stands in for a Jupyter kernel, and holds each display as the list of its states."""
    displays = []

    def display(formats, *, raw, display_id):
        states = [formats]
        displays.append(states)
        return SimpleNamespace(update=lambda formats, raw: states.append(formats))

    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object())))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    return displays


def finish_a_stage(wanted):
    with chosen_progress(wanted).stage("Computing", 3, 1) as advance:
        advance()
        advance()


@pytest.mark.parametrize(
    ("stream", "wanted", "is_shown"),
    [(Terminal, None, True), (Terminal, False, False), (io.StringIO, None, False), (io.StringIO, True, True)],
)
def test_progress_is_shown_to_whoever_watches_or_asks(monkeypatch, capsys, stream, wanted, is_shown):
    monkeypatch.setattr(sys, "stderr", stream())
    finish_a_stage(wanted)
    assert "3/3" in sys.stderr.getvalue() if is_shown else sys.stderr.getvalue() == ""
    assert capsys.readouterr().out == ""


def test_a_program_without_standard_error_is_quiet(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stderr", None)
    finish_a_stage(None)
    assert capsys.readouterr().out == ""


def test_a_notebook_has_one_display_that_is_not_flooded(displays, capsys):
    progress = chosen_progress(None)
    progress.note("<b>Waiting</b> for https://me:secret@host/a")
    with progress.stage("Reading", 5000, 0) as advance:
        for _ in range(5000):
            advance()
    with pytest.raises(KeyboardInterrupt), progress.stage("Computing", 4, 1):
        raise KeyboardInterrupt

    (states,) = displays
    note, finished, stopped = states[-1]["text/plain"].splitlines()
    assert (note, stopped) == ("<b>Waiting</b> for https://host/a", "Computing: 1/4, stopped")
    assert finished.startswith("Reading: 5000/5000 in ")
    assert "&lt;b&gt;Waiting" in states[-1]["text/html"]
    assert '<progress value="1" max="4">' in states[-1]["text/html"]
    assert len(states) < 100
    assert capsys.readouterr().err == ""


def test_build_and_fetch_tell_their_progress_only_if_asked(tmp_path, capsys):
    source = {"url": records.save(records.wind(steps=8), tmp_path / "a.nc")}
    config = {"name": "a", "output": tmp_path / "out", "source": source, "extract": {"keep": True}}
    windatlas.fetch(config, QuickExecutor(), progress=True)
    assert "1/1 in" in capsys.readouterr().err
    windatlas.build(config, QuickExecutor(), progress=True)
    told = capsys.readouterr().err
    assert "1/1 in" in told
    assert told.endswith(f"Published {tmp_path}/out/a.\n")
    windatlas.build(config, QuickExecutor())
    assert capsys.readouterr() == ("", "")
