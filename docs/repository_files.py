"""A MkDocs hook that gives the site a page for each file or folder outside docs/ that the manual links to.

Such a link, like `../../deploy/cors.json`, then works both in the repository and in the site.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

_UPWARD_LINK = re.compile(r"(?<=\]\()\.\./[^)#\s]+")
_FRONT_MATTER = "---\nsearch:\n  exclude: true\n---\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    linked = {
        target
        for page in files.documentation_pages()
        for link in _UPWARD_LINK.findall(page.content_string)
        if (target := _outside_target(link, page, config))
    }
    for target in sorted(linked):
        content = _FRONT_MATTER + _listing(target, _repository(config))
        files.append(File.generated(config, _page_of(target), content=content, inclusion=InclusionLevel.NOT_IN_NAV))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    def redirected(link: re.Match[str]) -> str:
        target = _outside_target(link[0], page.file, config)
        return posixpath.relpath(_page_of(target), posixpath.dirname(page.file.src_uri) or ".") if target else link[0]

    return _UPWARD_LINK.sub(redirected, markdown)


def _repository(config: MkDocsConfig) -> Path:
    return Path(config.docs_dir).resolve().parent


def _outside_target(link: str, page: File, config: MkDocsConfig) -> Path | None:
    """The target's path in the repository. A link that leads nowhere is left for MkDocs to report."""
    docs, repository = Path(config.docs_dir).resolve(), _repository(config)
    target = ((docs / page.src_uri).parent / link).resolve()
    if target.exists() and target.is_relative_to(repository) and not target.is_relative_to(docs):
        return target.relative_to(repository)
    return None


def _page_of(target: Path) -> str:
    return f"repository/{target.as_posix()}.md"


def _listing(target: Path, repository: Path) -> str:
    path, title = repository / target, f"# `{target.as_posix()}`\n\n"
    if path.is_file():
        return title + _code_block(path)
    files = sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith("."))
    return title + "".join(f"## `{file.name}`\n\n{_code_block(file)}" for file in files)


def _code_block(file: Path) -> str:
    return f"````{file.suffix.removeprefix('.')}\n{file.read_text('utf-8').rstrip()}\n````\n\n"
