"""The manual's links lead somewhere, and every page can be reached."""

import json
import re
from urllib.parse import unquote

import pytest

from tests.docs.manual import PAGES, ROOT, TUTORIAL, prose, tables, text_of


def markdown(path):
    if path.suffix != ".ipynb":
        return prose(path.read_text("utf-8"))
    cells = json.loads(path.read_text("utf-8"))["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def links(path):
    """The file and the anchor of each that is relative."""
    for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", markdown(path))):
        if not re.match(r"[a-z]+:", target):
            file, _, anchor = unquote(target).partition("#")
            yield (path.parent / file).resolve() if file else path, anchor


def anchors(path):
    """As GitHub makes them from headings."""
    headings = (re.sub(r"\]\([^)]*\)", "", each) for each in re.findall(r"^#+ (.*)", markdown(path), re.MULTILINE))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", [*PAGES.values(), TUTORIAL], ids=lambda path: path.name)
def test_links_and_anchors_resolve(path):
    broken = [(to, anchor) for to, anchor in links(path) if not to.exists() or (anchor and anchor not in anchors(to))]
    assert not broken


def test_the_readme_lists_every_page():
    linked = {to for to, _ in links(PAGES["README.md"])}
    assert {path for path in (ROOT / "docs").iterdir() if path.is_file()} <= linked


@pytest.mark.parametrize("page", PAGES)
def test_tables_have_as_many_cells_as_their_headers(page):
    assert not [row for _, head, rows in tables(text_of(page)) for row in rows if len(row) != len(head)]
