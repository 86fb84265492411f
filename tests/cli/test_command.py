"""The command: what it prints, how it ends, and which cluster it uses."""

import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path
from types import ModuleType

import pytest
from s3fs import S3FileSystem

from tests.pipeline.conftest import only_few_layers
from tests.support import records
from tests.support.running import run_here


@pytest.fixture
def config(tmp_path):
    records.save(records.speed_record(records.speed(records.wind(steps=40))), tmp_path / "data" / "a.nc")
    return records.write_settings(tmp_path / "atlas.toml", name="sea", output="out", source={"url": "data/*.nc"})


def test_a_build_reports_progress_on_stderr_and_its_summary_on_stdout(config, tmp_path, no_cluster, monkeypatch):
    monkeypatch.chdir("/")
    result = run_here("build", config)
    assert result.returncode == 0, result.stderr
    assert "Computing tiles: 1/1" in result.stderr
    assert "warning: Some layers need more data" in result.stderr
    assert "\x1b" not in result.stderr
    assert f"{tmp_path}/out/sea/layers.zarr" in result.stdout
    assert not (tmp_path / "out/sea/_work").exists()
    assert "nothing was changed" in run_here("build", config).stdout


def test_inspect_says_that_a_grid_has_no_use_for_the_options_of_a_table(config, tmp_path):
    data = tmp_path / "data"
    assert "not used: --month-first, --height." in run_here("inspect", data, "--height", 80, "--month-first").stderr
    assert "not used" not in run_here("inspect", data).stderr


def test_plan_warns_of_a_cluster_whose_package_is_missing(config, monkeypatch):
    with Path(config).open("a") as file:
        file.write('\n[cluster]\nkind = "coiled"\nimage = "windatlas"\n')
    monkeypatch.setitem(sys.modules, "coiled", None)
    assert 'pip install ".[coiled]"' in run_here("plan", config).stderr
    monkeypatch.setitem(sys.modules, "coiled", ModuleType("coiled"))
    assert "pip install" not in run_here("plan", config).stderr


@only_few_layers()
def test_a_terminal_gets_bars(config, dask_client, monkeypatch):
    monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", dask_client.scheduler.address)
    monkeypatch.setenv("TERM", "xterm")
    result = run_here("build", config, on_terminal=True)
    assert result.returncode == 0
    assert "━" in result.stderr
    assert dask_client.dashboard_link in result.stderr


def assert_refused(result, message):
    assert (result.returncode, result.stdout) == (2, ""), result.stderr
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_bad_input_ends_with_status_2_and_no_traceback(config, tmp_path, s3, monkeypatch):
    monkeypatch.setattr("windatlas.pipeline.build.started_early", lambda _, given, __: nullcontext(given))
    (tmp_path / "file").touch()
    forbidden = s3.bucket()
    s3.fail({"pattern": f"PUT /{forbidden[5:]}", "outcome": 403})
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "200ms")
    for arguments, message in [
        ([tmp_path / "none.toml"], "no settings file"),
        ([config, "--output", tmp_path / "file" / "out"], "is a file, not a folder"),
        ([config, "--output", "s3://no-such-bucket/out"], "bucket does not exist"),
        ([config, "--output", forbidden], "access is denied"),
        ([config, "--scheduler", "tcp://127.0.0.1:9"], "No dask scheduler"),
    ]:
        assert_refused(run_here("build", *arguments), message)
    assert "Traceback" in run_here("build", tmp_path / "none.toml", "--verbose").stderr


def test_missing_credentials_are_named(config, s3, no_cluster, monkeypatch):
    bucket = s3.bucket()
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    monkeypatch.setattr(S3FileSystem, "_cache", {})  # or a file system that has the credentials would be used again
    assert_refused(run_here("build", config, "--output", bucket), "no credentials were found")


def test_no_credential_is_printed_or_stored(tmp_path, s3, dask_client):
    bucket, options = s3.bucket(), {"key": "dummy", "secret": "hunter2", "endpoint_url": s3.endpoint}
    s3.fs.put(records.save(records.wind(), tmp_path / "a.nc"), f"{bucket}/a.nc")
    signed = s3.fs.url(f"{bucket}/a.nc") + "&token=hunter2"
    s3.fs.chmod(f"{bucket}/a.nc", "public-read")
    config = records.write_settings(
        tmp_path / "atlas.toml",
        name="sea",
        output=f"{bucket}/out",
        storage_options=options,
        source={"url": f"{bucket}/a.nc", "storage_options": options},
        reference={"url": signed},
    )
    command = ["build", config, "--scheduler", dask_client.scheduler.address, "--verbose"]
    results = [run_here(*command)]
    assert results[0].returncode == 0, results[0].stderr
    stored = s3.fs.cat(s3.fs.find(f"{bucket}/out"))
    s3.fail({"pattern": "(GET|HEAD) .*token", "outcome": 403})
    results.append(run_here(*command))
    assert results[1].returncode == 2
    assert not any("hunter2" in result.stdout + result.stderr for result in results)
    assert not any(b"hunter2" in data or b"storage_options" in data for data in stored.values())


def test_a_script_without_a_main_guard_builds_beside_a_users_atlas_and_catalog_modules(config, tmp_path):
    for name in ("atlas.py", "catalog.py"):
        (tmp_path / name).write_text("raise RuntimeError('not to be imported')\n")
    script = tmp_path / "script.py"
    script.write_text(f"import windatlas\nprint(windatlas.build({config!r}, workers=1).name)\n")
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path, timeout=200)
    assert result.stdout == "sea\n", result.stderr
