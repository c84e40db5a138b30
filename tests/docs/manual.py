"""The README and the pages under docs/, taken apart."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
TUTORIAL = ROOT / "docs" / "tutorial.ipynb"
_FENCED = re.compile(r"^ *```(.*)\n((?s:.*?))^ *```", re.MULTILINE)


@dataclass(frozen=True)
class Block:
    page: str
    line: int
    language: str
    code: str

    def __str__(self):
        return f"{self.page}:{self.line}"


def text_of(page):
    return PAGES[page].read_text("utf-8")


def prose(text):
    return _FENCED.sub("", text)


def blocks(*languages):
    found = []
    for page in PAGES:
        text = text_of(page)
        found += [Block(page, text.count("\n", 0, at.start()) + 1, *at.groups()) for at in _FENCED.finditer(text)]
    return [block for block in found if not languages or block.language in languages]


def spans(text):
    """What stands between backticks in a page's prose."""
    return re.findall(r"`([^`]+)`", prose(text))


def commands(block):
    """The words of each command in a shell block."""
    lines = (shlex.split(command, comments=True) for line in block.code.splitlines() for command in line.split(" && "))
    return [words for words in lines if words]


def tables(text):
    """Each table as the heading above it, its header's cells, and its rows' cells."""
    heading = ""
    for title, table in re.findall(r"^#+ (.*)|((?:^\|.*\n)+)", prose(text), re.MULTILINE):
        heading = title or heading
        if table:
            head, _, *rows = ([c.strip() for c in re.split(r"(?<!\\)\|", row)[1:-1]] for row in table.splitlines())
            yield heading, head, rows
