import base64
import re
from xml.etree import ElementTree

import pytest

from assess.report import words
from assess.report.page import render


def figures(page):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return ["".join(ElementTree.fromstring(base64.b64decode(image)).itertext()) for image in images]


def test_the_report_is_whole_ordered_and_offline(wcvi):
    page = wcvi.report.read_text("utf-8")
    sections = re.findall(r'<h2 id="([\w-]+)"', page)
    assert " ".join(sections) == (
        "advice projections constant-catches reference-points history fits recruitment catchability parameters "
        "diagnostics provenance"
    )
    assert all(link.startswith("data:") or link[1:] in sections for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    drawn = figures(page)
    assert len(drawn) == page.count("<figcaption>") == 18
    assert any("Published VPA" in text for text in drawn)
    assert 'class="warning"' not in page and str(wcvi.folder) not in page
    assert not re.search(r"\b(nan|None|inf)\b", re.sub(r'src="[^"]*"', "", page))


def test_the_headline_quotes_the_tables(wcvi):
    option = wcvi.tables["advice"].set_index("option").loc["median"]
    assert option.tac == pytest.approx(0.35 * (option.stock_estimate - 300))
    assert f"(TAC) of {option.tac:.3g} million (about {option.catch_biomass:.0f} t)" in wcvi.advice()


def test_a_users_names_stay_text(wcvi):
    name = r"<b>$\x$ & _y"
    tables = {key: table.replace({"Cautious": name}) for key, table in wcvi.tables.items()}
    tables["rules"]["kind"] = wcvi.tables["rules"]["kind"]
    summary = wcvi.summary | {"title": name, "advice": wcvi.summary["advice"] | {"rule": name}}
    page = render(tables, summary, {name: name})
    assert name not in page and r"&lt;b&gt;$\x$ &amp; _y" in page
    assert name in figures(page)[2]


def test_numbers_in_words():
    assert [words.number(x) for x in (12345.6, 0.99951, -0.012345, 0, 2.5e12)] == [
        "12,300",
        "1.00",
        "−0.0123",
        "0",
        "2.50e+12",
    ]
    assert [words.as_given(x) for x in (1549.7, 300, 0.00005)] == ["1,549.7", "300", "0.00005"]
    assert [words.chance(x) for x in (0, 0.004, 0.127, 1)] == ["<1%", "<1%", "13%", ">99%"]
