"""One build of the demo for all tests, whichever processes they run in."""

import fcntl
import os
import shutil

import pytest

from tests.support.running import run_here
from windatlas.demo.inputs import write_inputs

# These cells show all that the whole grids would: a strip through the mast and across the coast, and the lease areas.
_BOUNDS = {"atlas.toml": [3.6, 52.6, 6.6, 52.8], "zone.toml": [3.3, 52.3, 4.5, 53.1]}


@pytest.fixture
def demo(tmp_path_factory, no_cluster, monkeypatch):
    """The demo's folder, which one test has at a time. `whole-*.toml` are its settings before their grids were cut."""
    monkeypatch.setattr("windatlas.published.server.Server.serve_forever", lambda *_, **__: None)
    own = tmp_path_factory.getbasetemp()
    common = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    folder = common / "clone" / "my demo"
    with (common / "demo.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            _build(folder)
        yield folder


def _build(folder):
    write_inputs(folder)
    for name, bounds in _BOUNDS.items():
        file = folder / name
        shutil.copy(file, folder / f"whole-{name}")
        file.write_text(file.read_text().split("[grid]")[0] + f"[grid]\nbounds = {bounds}\n")
    result = run_here("demo", folder)
    assert result.returncode == 0, result.stderr
    assert "warning" not in result.stderr
