"""The digest of the code, by which a build knows its checkpoints, what it can reuse, and its workers."""

import ast
import io
import tokenize
from pathlib import Path

import pytest

from windatlas.core.version import MAKES_NO_VALUES, digest_of_code, find_modules, without_prose

FOLDERS = [Path(__file__).parents[2] / name for name in ("atlas", "catalog")]
PLUGINS = ("calibration.methods.", "layers.declared.")  # a build imports whatever lies in these packages
IMPORTED_BUT_NOT_HASHED = {
    "catalog.viewer": "the viewer's page is compared and written anew by every build",
    "cluster": "it decides where a task runs, and `worker_digest` covers it",
    "core.notebook": "it shows objects in a notebook",
    "core.options": "it spells options in messages",
    "core.progress": "it reports progress",
    "core.version": "a build that reuses values still stores its own version",
    "core.wording": "it words messages",
    "render": "it draws the table by which an opened atlas shows itself",
}
HAVE_DOCSTRINGS = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
MODULE = '''"""A module."""

LIMIT = 1  # m/s


def label():
    """Say what it is."""
    return "# 1" + """

    # it's two"""
'''


def install(package, catalog, text=MODULE, **others):
    files = {package / "science/module.py": text, catalog / "module.py": text}
    for file, content in (files | {package / f"{name}/a.py": code for name, code in others.items()}).items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content.encode())
    return digest_of_code(package, catalog, MAKES_NO_VALUES)


@pytest.fixture
def checkout(tmp_path):
    return install(tmp_path / "atlas", tmp_path / "catalog")


def test_it_does_not_depend_on_how_the_code_is_installed(checkout, tmp_path):
    assert install(tmp_path / "wheel", tmp_path / "wheel/catalog", MODULE.replace("\n", "\r\n")) == checkout


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("A module.", 'A "module".\n\nIt has more to say.\n', False),
        ('    """Say what it is."""\n', "", False),
        ("  # m/s", "\n\n# In m/s, as it's usual.", False),
        ("= 1", "= 2", True),
        ('"# 1"', '"# 2"', True),
        ("it's two", "it's three", True),
        ('+ """\n\n', '+ """\n', True),
    ],
)
def test_code_and_strings_count_and_docstrings_and_comments_do_not(checkout, tmp_path, old, new, counts):
    assert old in MODULE
    assert (install(tmp_path / "atlas", tmp_path / "catalog", MODULE.replace(old, new)) != checkout) == counts


@pytest.mark.parametrize(("package", "counts"), [("studies", False), ("cli", False), ("climate", True)])
def test_a_new_package_counts_and_reports_do_not(checkout, tmp_path, package, counts):
    assert (install(tmp_path / "atlas", tmp_path / "catalog", **{package: "a = 1"}) != checkout) == counts


@pytest.fixture(scope="module")
def hashed():
    """The source and the syntax tree of each module that the digest covers."""
    sources = {name: file.read_text("utf-8") for name, file in find_modules(*FOLDERS, MAKES_NO_VALUES).items()}
    return {name: (source, ast.parse(source)) for name, source in sources.items()}


def imports_of(tree, modules):
    """The modules of windatlas that are imported anywhere in `tree`, within functions too, or named in a string."""
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "this test follows only absolute imports"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Constant) and str(node.value).startswith("windatlas."):
            names = [node.value]
        for name in (name.removeprefix("windatlas.") for name in names if name.startswith("windatlas.")):
            parent = name.rpartition(".")[0]
            choices = (name, f"{name}.__init__", parent, f"{parent}.__init__")
            yield from [module for module in choices if module in modules][:1]


def test_all_that_a_build_imports_is_hashed_or_known_to_make_no_values(hashed):
    modules = find_modules(*FOLDERS)
    waiting = {"pipeline.build", *(name for name in modules if name.startswith(PLUGINS))}
    reached = set()
    while waiting:
        reached.add(name := waiting.pop())
        if name in hashed:
            waiting |= set(imports_of(hashed[name][1], modules)) - reached

    assert {"science.kernels", "pipeline.cds", "catalog.assets", "calibration.sites"} <= reached & hashed.keys()
    excused = tuple(f"{name}." for name in IMPORTED_BUT_NOT_HASHED)
    assert not [name for name in reached - hashed.keys() if not f"{name}.".startswith(excused)]


def test_no_token_of_the_hashed_code_is_taken_for_prose(hashed):
    def tokens(source, docstrings=()):
        stream = tokenize.generate_tokens(io.StringIO(source + "\n").readline)
        return [
            (token.string, token.start[1])
            for token in stream
            if token.string.strip() and token.type != tokenize.COMMENT and token.start not in docstrings
        ]

    for name, (source, tree) in hashed.items():
        owners = [node for node in ast.walk(tree) if isinstance(node, HAVE_DOCSTRINGS)]
        docstrings = {(node.body[0].lineno, node.body[0].col_offset) for node in owners if ast.get_docstring(node)}
        assert tokens(without_prose(source)) == tokens(source, docstrings), name
