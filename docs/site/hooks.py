"""MkDocs hooks that add what the site has besides docs/: the READMEs, the linked source files and the API reference.

The Markdown is written for the repository, so its links are turned into the site's here.
"""

from __future__ import annotations

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
READMES = {"README.md": "index.md", "examples/README.md": "examples.md"}  # From the repository's path to the site's.
LINK = re.compile(r"(?<=\]\()[^():#\s]+(?=[#)])")  # The path of a relative link.
NOT_SEARCHED = "---\nsearch:\n  exclude: true\n---\n"
API_ROW = re.compile(r"^\| `([\w.]+)` \|", re.M)  # A row of api.md that begins with a public name.


def _read(path: str) -> str:
    return (ROOT / path).read_text(encoding="utf-8")


def _target(page: str, link: str) -> str:
    """What a page links to, as a path in the repository."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link))


def _on_site(path: str) -> str:
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return READMES.get(path, f"source/{path}.md")


def _source_pages() -> dict[str, str]:
    """A page for each Python file that the manual links to. One that is missing stays a broken link."""
    pages = [*READMES, *(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
    targets = {_target(page, link) for page in pages for link in LINK.findall(_read(page))}
    sources = [path for path in sorted(targets) if path.endswith(".py") and (ROOT / path).exists()]
    return {_on_site(path): f"{NOT_SEARCHED}# `{path}`\n\n````python\n{_read(path)}````\n" for path in sources}


def _reference_pages() -> dict[str, str]:
    """A page for each section of api.md that lists public names, with those names' docstrings."""
    pages = {}
    for section in _read("docs/api.md").split("\n## ")[1:]:
        title = section.partition("\n")[0]
        directives = [f"::: bmo_optuna.{name}" for name in API_ROW.findall(section)]
        if directives:
            pages[f"reference/{title.lower().replace(' ', '-')}.md"] = "\n\n".join([f"# {title}", *directives])
    return pages


def on_files(files: Any, config: Any) -> Any:
    readmes = {on_site: _read(path) for path, on_site in READMES.items()}
    for path, content in (readmes | _source_pages() | _reference_pages()).items():
        files.append(File.generated(config, path, content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    name = page.file.src_uri
    if posixpath.dirname(name):  # A source file or a part of the reference.
        return markdown
    if name == "api.md":
        markdown = API_ROW.sub(r"| [`\1`][bmo_optuna.\1] |", markdown)
    path = next((path for path, on_site in READMES.items() if on_site == name), f"docs/{name}")
    return LINK.sub(lambda link: _on_site(_target(path, link[0])), markdown)
