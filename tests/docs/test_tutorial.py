"""The tutorial, followed in order. Each line of output that it quotes must be printed."""

import re
import shlex
from pathlib import Path

import pytest

from tests.docs.blocks import TUTORIAL, blocks, session
from tests.support import records
from tests.support.era5_store import KEY, SURFACE, Server, store_files
from tests.support.running import run_here

DONE_BY_FIXTURES = ("make demo", "source .venv/bin/activate", "export CDSAPI_KEY=your-key")


@pytest.fixture
def ecmwf(monkeypatch):
    """Synthetic wind in the tutorial's box, for the last two days of its period."""
    record = records.wind("2024-12-30", 48, "h", latitude=(53.5, 55), longitude=(6, 8))
    with Server(store_files(SURFACE, record, since="2024-12-30", chunk_steps=48)) as server:
        monkeypatch.setenv("WINDATLAS_ERA5_URL", server.url + SURFACE)
        monkeypatch.setenv("CDSAPI_KEY", KEY)
        yield server


def single_spaced(text):
    return " ".join(text.split())


def test_the_commands_run_and_print_what_the_page_quotes(demo, ecmwf, monkeypatch):
    (settings,) = blocks(TUTORIAL, "toml")
    (demo / "bight.toml").write_text(settings)

    for line, quoted in session(TUTORIAL):
        if line in DONE_BY_FIXTURES:
            continue
        # Drawing the reports takes seconds. They have their own tests, and `make pictures` draws these very ones.
        program, *arguments = shlex.split(re.sub(r"-o \w+\.html", "", line))
        if program == "cd":
            monkeypatch.chdir(demo if arguments == ["windatlas-demo"] else arguments[0])
            continue
        assert program == "windatlas"
        result = run_here(*arguments)
        assert result.returncode == 0, (line, result.stderr)
        printed = single_spaced(result.stdout)
        assert [row for row in quoted if single_spaced(row) not in printed] == [], result.stdout
        if arguments[0] == "init":  # the stand-in has only the last year
            written = Path("atlas.toml")
            written.write_text(written.read_text().replace("period = [1991, 2024]", "period = [2024, 2024]"))

    assert ecmwf.downloads
    for file in ("bight.png", "long-term.tab"):
        assert (demo / file).stat().st_size > 0
