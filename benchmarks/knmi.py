"""The full size of KNMI's atlas, once with the release and once with this code. It needs 25 GB of disk, and git."""

import io
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import windatlas
from benchmarks import measure
from benchmarks.cases import KNMI_HEIGHTS, Case

RELEASE = "6dc3cbaaa08b13eaacfb1313cb775e85eeeba591"
KNMI = Case(200, 160, KNMI_HEIGHTS)


def run(folder: Path, case: Case = KNMI) -> None:
    settings, code = case.write(folder), _check_out_release(folder / "release")
    manifest = folder / "out/synthetic/manifest.json"
    _build_with_release(code, Case(8, 8, (100,), range(2001, 2013)).write(folder / "tiny"))  # compiles its kernels
    released = _build_with_release(code, settings)
    released_chunks = measure.value_checksums(manifest.read_bytes())
    shutil.rmtree(folder / "out")

    planned, built = windatlas.plan(settings), measure.build(settings)
    differing = released_chunks - measure.value_checksums(manifest.read_bytes())
    print(f"{case} ({case.samples / 1e9:.1f} billion samples):")
    print(f"  {built.seconds:.0f} s, {2e9 * built.seconds / case.samples:.1f} ns of one core a sample")
    print(
        f"  the release: {released.seconds:.0f} s; this takes {built.seconds / released.seconds:.2f} of it "
        "(target 0.75)"
    )
    print(f"  of its {len(released_chunks)} files of values, {len(differing)} have another checksum now")
    print(f"  largest process {built.peak_bytes / 1e9:.2f} GB")
    print(f"  planned: {planned['worker_memory_bytes'] / 1e9:.2f} GB a worker")
    print(f"  planned: {planned['bytes_written'] / 1e9:.1f} GB written")
    for part in ("series.zarr", "layers.zarr", "cog"):
        files = [file for file in (folder / "out/synthetic" / part).rglob("*") if file.is_file()]
        print(f"  {part}: {sum(file.stat().st_size for file in files) / 1e9:.2f} GB in {len(files)} files")
    assert not differing, f"These differ from the release's: {sorted(key for key, _ in differing)[:10]}"


def _check_out_release(folder: Path) -> Path:
    command = ["git", "archive", RELEASE, "atlas", "catalog", "windatlas.py"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def _build_with_release(code: Path, settings: Path) -> measure.Run:
    """The safe path keeps the working directory, which has an `atlas` too, from it and from its workers."""
    python = ["env", "PYTHONSAFEPATH=1", f"PYTHONPATH={code}", sys.executable]
    return measure.measure(*python, "-c", "from atlas.cli import main; main()", "build", settings, "--workers", "2")
