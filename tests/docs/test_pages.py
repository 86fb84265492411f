import re
from pathlib import Path

import pytest

from docs import generate

ROOT = Path(__file__).parents[2]


def test_the_generated_tables_are_current():
    for file, text in generate.pages().items():
        assert file.read_text("utf-8") == text, "run `make docs`"


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
