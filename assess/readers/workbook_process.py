"""A script: a workbook on standard input, and its cells as JSON on standard output.

It has a process of its own because calamine lays out a sheet's whole rectangle in memory, and aborts if it cannot.
A damaged file, or one stray cell in the far corner, would otherwise take the user's session with it.
"""

import contextlib
import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MEMORY = 2 << 30


def contents(raw: bytes, most_bytes: int, most_cells: int) -> dict[str, Any]:
    """The rows of each sheet and the names of the hidden ones; or else a refusal."""
    archive = zipfile.ZipFile(io.BytesIO(raw)) if raw.startswith(b"PK") else None
    if archive and (size := sum(member.file_size for member in archive.infolist())) > most_bytes:
        return {"refusal": f"unpacks to {size / 1e6:,.0f} MB, and the most is {most_bytes / 1e6:,.0f} MB"}
    book, sheets, cells = CalamineWorkbook.from_filelike(io.BytesIO(raw)), {}, 0
    listed = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    for each in listed:
        sheet = book.get_sheet_by_name(each.name)
        rows, columns = (last + 1 for last in sheet.end or (-1, -1))
        if (cells := cells + rows * columns) > most_cells:
            return {
                "refusal": f"sheet '{each.name}' reaches row {rows:,} and column {columns:,}, "
                f"and a workbook may span {most_cells:,} cells"
            }
        sheets[each.name] = sheet.to_python(skip_empty_area=False)
    if archive and "xl/workbook.xml" in archive.namelist():
        for name, row, column, text in _without_values(archive):
            table = sheets.get(name, [])
            table += [[] for _ in range(row + 1 - len(table))]
            table[row] += [""] * (column + 1 - len(table[row]))
            table[row][column] = text
    return {"sheets": sheets, "hidden": [each.name for each in listed if each.visible != SheetVisibleEnum.Visible]}


def _without_values(archive: zipfile.ZipFile) -> Iterator[tuple[str, int, int, str]]:
    """Error values, and formulas that were never worked out. Calamine gives both as blanks, which mean missing."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(targets.get(value, "") for key, value in sheet.items() if key.endswith("}id"))
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}") if target else b""
        if not re.search(rb"""[<:]f[ >/]|t=["']e["']""", xml):
            continue
        for _, cell in ElementTree.iterparse(io.BytesIO(xml)):
            if cell.tag.endswith("}c") and (place := re.fullmatch(r"([A-Z]+)([0-9]+)", cell.get("r", ""))):
                value, formula, kind = cell.findtext("{*}v"), cell.findtext("{*}f"), cell.get("t")
                if kind == "e" or (formula is not None and not value and kind != "str"):
                    column = sum(26**power * (ord(letter) - 64) for power, letter in enumerate(place[1][::-1]))
                    yield sheet.get("name", ""), int(place[2]) - 1, column - 1, value or f"={formula}"
                cell.clear()


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError, OSError):  # Not every system has such limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    sys.stdout.write(json.dumps(contents(sys.stdin.buffer.read(), *map(int, sys.argv[1:])), default=str))
