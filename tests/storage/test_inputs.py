"""No output replaces an input, under whichever name."""

import os
import pickle
import zipfile

import pytest

from windatlas.core.errors import InputError
from windatlas.storage.concurrency import prefetch, thread_map
from windatlas.storage.inputs import InputGuard, is_same_file, note_input
from windatlas.storage.location import Location


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/m.csv").write_text("measured")
    (tmp_path / "alias").symlink_to("data")
    (tmp_path / "soft.csv").symlink_to("data/m.csv")
    os.link(tmp_path / "data/m.csv", tmp_path / "hard.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path


def guard_of(*urls):
    with InputGuard().active() as guard:
        for url in urls:
            Location.of(url).read()
    return guard


def assert_refused(guard, url):
    with guard.active(), pytest.raises(InputError, match=r"one of the inputs.*would be lost"):
        Location.of(url).replace(b"output")


@pytest.mark.parametrize(
    "spelling",
    [
        *("data/m.csv", "alias/m.csv", "soft.csv", "hard.csv", "data/../data//m.csv", "~/data/m.csv"),
        *("file://{}/data/m.csv", "local://{}/data/m.csv", "simplecache::{}/alias/m.csv"),
    ],
)
def test_every_name_of_a_file_is_refused(folder, spelling):
    other = spelling.format(folder)
    assert_refused(guard_of("data/m.csv"), other)
    assert_refused(guard_of(other), "data/m.csv")
    assert {file.read_text() for file in folder.rglob("*.csv")} == {"measured"}
    assert not list(folder.rglob("*.partial"))


def test_other_files_are_written_again_and_again(folder):
    (folder / "m.csv").write_text("measured")
    with guard_of("data/m.csv").active():
        for name in ("m.csv", "data/m.csv.csv", "alias/new.csv") * 2:
            Location.of(name).replace(b"output")
            assert (folder / name).read_text() == "output"
    Location.of("data/m.csv").replace(b"no guard is active")


def test_the_files_of_a_noted_folder_are_refused(folder):
    with InputGuard().active() as guard:
        note_input(str(folder / "data"))
    for name in ("alias/m.csv", "soft.csv", "hard.csv"):
        assert_refused(guard, name)


def test_an_archive_is_refused_if_a_member_was_read(folder):
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.writestr("m.csv", "measured")
    assert_refused(guard_of("zip://m.csv::all.zip"), "all.zip")


def test_reads_in_threads_count_and_a_guard_can_be_pickled(folder):
    files = [Location.of(name) for name in "abc"]
    for file in files:
        file.write(b"input")
    with InputGuard().active() as outer, InputGuard().active() as inner:
        thread_map(Location.read, files[:2])
        prefetch(files[2].read).result()
    for file in files:
        assert_refused(pickle.loads(pickle.dumps(outer)), file.url)
        assert_refused(inner, file.url)


def test_an_object_in_a_bucket_is_refused_under_any_scheme(s3):
    url = f"{s3.bucket()}/m.csv"
    Location.of(url).write(b"measured")
    guard = guard_of(f"simplecache::{url}")
    assert_refused(guard, url.replace("s3:", "s3a:"))
    with guard.active():
        Location.of(f"{url}.html").replace(b"report")
    assert Location.of(url).read() == b"measured"


def test_an_output_of_an_unknown_kind_is_still_explained(folder):
    with guard_of("data/m.csv").active(), pytest.raises(InputError, match="Cannot use nothing:// addresses"):
        Location.of("nothing://a/b.csv").replace(b"output")


def test_two_outputs_can_be_one_file_before_it_exists(folder):
    assert is_same_file(f"{folder}/alias/new.csv", f"{folder}/data/new.csv")
    assert not is_same_file(f"{folder}/data/new.csv", f"{folder}/data")
