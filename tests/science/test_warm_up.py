"""Kernels are compiled once on a machine, by whichever process comes first."""

import fcntl
import os

import numba
import pytest

from windatlas.science import warm_up


@pytest.fixture
def cache(tmp_path, monkeypatch):
    folder = tmp_path / "cache"
    folder.mkdir()
    monkeypatch.setattr(warm_up, "_cache_folder", lambda: folder)
    return folder


def test_what_another_process_is_compiling_is_left_until_last(cache, monkeypatch):
    tried = []

    def taken():
        tried.append("taken")

    def free():
        tried.append("free")
        lock.close()

    lock = (cache / "taken.lock").open("w")
    fcntl.flock(lock, fcntl.LOCK_EX)
    monkeypatch.setattr(warm_up, "_TRIALS", (taken, free))
    warm_up.warm_up.__wrapped__()
    assert tried[:2] == ["free", "taken"]


def test_loading_compiles_nothing(cache, monkeypatch):
    kernel = numba.njit(lambda: 1)
    monkeypatch.setattr(warm_up, "_TRIALS", (kernel,))
    warm_up.load_if_compiled()
    assert not kernel.signatures


@pytest.mark.parametrize(("present", "expected"), [([], ["a.1.nbc", "a.nbi"]), (["b.nbi"], ["b.nbi"])])
def test_a_read_only_installations_kernels_fill_an_empty_cache(cache, tmp_path, monkeypatch, present, expected):
    for file in [tmp_path / "a.nbi", tmp_path / "a.1.nbc", tmp_path / "a.pyc", *(cache / name for name in present)]:
        file.touch()
    monkeypatch.setattr(warm_up, "_INSTALLED_CACHE", tmp_path)
    monkeypatch.setattr(warm_up, "_TRIALS", ())
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    warm_up.load_if_compiled()
    assert sorted(file.name for file in cache.iterdir()) == expected
