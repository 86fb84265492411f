import re
from pathlib import Path

import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import Abort

from docs import generate

ROOT = Path(__file__).parents[2]


def test_the_generated_tables_are_current():
    for file, text in generate.pages().items():
        assert file.read_text("utf-8") == text, "run `make docs`"


def test_a_url_that_is_not_an_inputs_is_listed_in_its_own_section():
    extract = generate.settings().split("## `[extract]`")[1].split("##")[0]
    assert "| `url` |" in extract


def test_the_links_of_the_readme_lead_somewhere():
    """MkDocs checks those of the other pages."""
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", (ROOT / "README.md").read_text("utf-8"))
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_the_site_includes_linked_files_and_fails_on_each_broken_link_and_unlisted_page(tmp_path, caplog):
    docs, site = tmp_path / "docs", tmp_path / "site"
    docs.mkdir()
    (tmp_path / "linked.txt").write_text("beside the manual")
    (docs / "unlisted.md").write_text("# Unlisted")
    (docs / "index.md").write_text("[a](../linked.txt) [b](absent.md) [c](unlisted.md#nowhere) [d](../absent-folder)")
    config = load_config(str(ROOT / "mkdocs.yml"), docs_dir=str(docs), site_dir=str(site), nav=["index.md"])

    with pytest.raises(Abort, match="4 warnings"):
        build(config)

    for fault in ("- unlisted.md", "absent.md", "#nowhere", "../absent-folder"):
        assert fault in caplog.text
    assert 'href="repository/linked.txt.html"' in (site / "index.html").read_text("utf-8")
    assert "beside the manual" in (site / "repository/linked.txt.html").read_text("utf-8")
