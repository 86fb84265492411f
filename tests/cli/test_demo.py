"""`windatlas demo`: what it builds, what it says to do next, and the folders that it leaves alone."""

import shlex
import sys

import pytest

import windatlas
from tests.support.running import run_here
from windatlas.cli.printing import command_line
from windatlas.pipeline.estimate import estimate
from windatlas.settings import load_settings


def test_the_demo_is_small_and_synthetic_and_its_commands_work(demo, monkeypatch):
    monkeypatch.chdir(demo.parent)
    inputs = sum(file.stat().st_size for file in [*demo.glob("inputs/*"), demo / "mast.csv"])
    settings = [load_settings(str(demo / name)) for name in ("whole-atlas.toml", "whole-zone.toml")]
    assert inputs + sum(estimate(whole, True).bytes_written for whole in settings) < 300e6

    manifest = demo / "atlases/synthetic-zone/collection.json"
    published = manifest.stat().st_mtime_ns
    result = run_here("demo", "my demo")
    assert result.returncode == 0, result.stderr
    assert manifest.stat().st_mtime_ns == published

    layers = windatlas.open("my demo/atlases/synthetic-north-sea").layers
    assert "Synthetic" in layers.attrs["title"]
    assert {"running_mean_min", "return_value_10min", "mean_wave_height", "annual_energy_p90"} <= set(layers)
    at_sea, inland = (layers.sel(height=100).sel(latitude=52.65, longitude=x, method="nearest") for x in (3.7, 6.5))
    assert 9 < at_sea.mean_wind_speed < 11
    assert inland.mean_wind_speed < 0.85 * at_sea.mean_wind_speed
    assert 1.05 < at_sea.spectral_correction < 1.2  # ERA5 and MERRA-2 give 1.08 to 1.16 in docs/reference/accuracy.md

    commands = [shlex.split(line)[1:] for line in result.stdout.splitlines() if line.startswith("  windatlas ")]
    assert [command[0] for command in commands] == ["site", "area", "survey", "validate", "serve"]
    for command in commands:
        # Drawing the pages takes seconds, and has its own tests.
        followed = run_here(*(command[:-2] if "-o" in command else command))
        assert followed.returncode == 0, (command, followed.stderr)


@pytest.mark.parametrize(
    ("name", "text", "remedy"),
    [
        ("atlas.toml", 'name = "mine"', "another folder"),
        ("mast.csv", "time,speed", "another folder"),
        ("atlas.toml", "# The windatlas demo. Its weather is synthetic.", "Remove that folder"),  # the first release's
    ],
)
def test_a_folder_that_holds_something_else_is_left_alone(tmp_path, name, text, remedy):
    (tmp_path / name).write_text(text)
    result = run_here("demo", tmp_path)
    assert result.returncode == 2
    assert remedy in result.stderr
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {name: text}


def test_a_printed_command_names_the_program_as_it_can_be_reached(tmp_path, monkeypatch):
    program = tmp_path / "windatlas"
    program.touch(mode=0o755)
    monkeypatch.setattr(sys, "argv", [str(program)])
    monkeypatch.setenv("PATH", str(tmp_path))
    assert command_line("serve", "my atlases") == "windatlas serve 'my atlases'"
    monkeypatch.setenv("PATH", str(tmp_path / "elsewhere"))
    assert command_line("serve") == f"{program} serve"
    monkeypatch.setattr(sys, "argv", ["windatlas/__main__.py"])
    assert command_line("serve") == f"{sys.executable} -m windatlas serve"
