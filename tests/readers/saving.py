"""Small invented tables for every reader, and the ways in which people save them."""

import csv
import io
import re
import warnings
import zipfile
from xml.sax.saxutils import escape

import openpyxl

import assess
from tests import length_files
from tests.readers import samples

SERIES = """year,catch (t),relevé,cpue (kg/tow)
2001,1200.5,3.5,1.234
2002,0,,1.5
2003,12980,2.25,
2004,1010,2,0.75
2005,760,1.5,2
"""
PAIRS = """year,ssb (t),recruits (thousands)
1990,1000.5,3
1991,2000,1.125
1992,,4
1993,4000,1.5
1994,5000,5
1995,16000,9
1996,7000,2
1997,8000,6
1998,9000,7
"""


def parsed(text):
    return list(csv.reader(io.StringIO(text)))


def _lengths():
    named = {name: table.to_csv(index=False) for name, table in length_files.tables().items()}
    lines = named["survey_lengths"].splitlines()
    return named | {"survey_lengths": "\n".join(line for line in lines if not re.match("200[3-7]", line))}


TEXTS = {
    "series": {"cod": SERIES},
    "pairs": {"cod": PAIRS},
    "long": {"cod": samples.long()},
    "by age": {name.removesuffix(".csv"): text for name, text in samples.tables().items()},
    "lengths": _lengths(),
}
TABLES = {kind: {name: parsed(text) for name, text in texts.items()} for kind, texts in TEXTS.items()}


def is_number(cell):
    return bool(re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", cell))


def as_text(rows, delimiter=",", **dialect):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator="\n", **dialect).writerows(rows)
    return out.getvalue()


def as_columns(rows, gap=" "):
    return "".join(gap.join(f"{cell or 'NA':>9}" for cell in row) + "\n" for row in rows)


def as_xlsx(sheets, numbers=True):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([float(cell) if numbers and is_number(cell) else cell or None for cell in row])
    book.save(out)
    return out.getvalue()


def as_ods(sheets):
    def cell(text):
        if is_number(text):
            return f'<table:table-cell office:value-type="float" office:value="{text}"/>'
        words = f'<table:table-cell office:value-type="string"><text:p>{escape(text)}</text:p></table:table-cell>'
        return words if text else "<table:table-cell/>"

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def unzipped(raw):
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def save(folder, tables, form=as_text, ending="csv"):
    """Returns the one file, or the folder of several."""
    path = samples.write(folder, {f"{name}.{ending}": form(rows) for name, rows in tables.items()})
    return path if len(tables) > 1 else next(path.iterdir())


def checked(path, **options):
    with warnings.catch_warnings(action="ignore", category=assess.InputWarning):
        return assess.check(path, **options)
