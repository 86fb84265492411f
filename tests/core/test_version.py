"""The digest of the code, by which a build knows its checkpoints and its workers."""

from windatlas.core.version import digest_of_code


def install(package, catalog, text=b"a = 1\n"):
    for folder in (package / "science", catalog):
        folder.mkdir(parents=True)
        (folder / "module.py").write_bytes(text)
    return digest_of_code(package, catalog)


def test_it_follows_the_code_and_not_how_it_is_installed(tmp_path):
    checkout = install(tmp_path / "atlas", tmp_path / "catalog")
    assert install(tmp_path / "wheel", tmp_path / "wheel/catalog", b"a = 1\r\n") == checkout
    assert install(tmp_path / "other", tmp_path / "other/catalog", b"a = 2\n") != checkout
