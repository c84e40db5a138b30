import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from assess.diagnostics.battery import classical_tables
from assess.report import battery_figures, canvas
from assess.report.page import environment
from tests.diagnostics.stocks import STOCKS, pairs_of, simulated

pytestmark = pytest.mark.filterwarnings("error")

PAGE = """{% import "parts.html" as show %}
{% include "recruitment_tests.html" %}{% include "recruitment_synchrony.html" %}"""


def rendered(tables, draw=True):
    """The page's words, and its count of figures."""
    tables = {name: pd.DataFrame(json.loads(json.dumps(table.to_dict("list")))) for name, table in tables.items()}

    def image(name, *which):
        return canvas.as_image(lambda: getattr(battery_figures, name)(tables, {}, *which)) if draw else ""

    templates = environment(image)
    page = templates.from_string(PAGE).render(tables={name: each.to_dict("records") for name, each in tables.items()})
    text = " ".join(re.sub("<[^>]*>", " ", page).split()).replace(" .", ".")
    assert not re.search(r"\bnan\b", text)
    return text, page.count("<figure>")


def test_only_compensation_is_counted():
    spawners = np.linspace(1, 3, 12)
    rising = pairs_of(spawners, spawners**3 * np.exp(0.1 * np.random.RandomState(0).normal(size=12)), name="rising")
    tables = classical_tables([*STOCKS[:3], rising, simulated("brief", 1990, 1995, 1)])
    tests = tables["density_tests"]
    assert tests.loc[3, ["cushing_p_one", "ricker_p", "ricker_p_ar"]].max() < 0.05
    tests.loc[4, ["cushing_p_one", "ricker_p"]] = 0.5
    tests["p_density_dependence"] = [0.96, 0.94, 1, 0, 0.5]
    text, figures = rendered(tables)
    assert "b under 1: 1 of 5. Ricker's regression: 1 of 5. The same with AR(2) errors: 1 of 4." in text
    assert "over 95%: 2 of 5" in text
    assert "* brief: The AR(2) test, the 2×3 table and LOWESS need 10 pairs." in text
    assert figures == 4


BRIEF = [simulated(name, 1990, 1994, seed) for seed, name in enumerate("abc")]
ELEVEN = [simulated(f"s{n}", 1980 + n // 10, 1991, n) for n in range(11)]
ALTERNATE = [replace(each, years=1980 + 2 * np.arange(len(each))) for each in STOCKS[:3]]


@pytest.mark.parametrize(
    ("stocks", "years", "phrase", "count"),
    [
        (STOCKS[2:3], None, "Ricker's regression: yes. The same with AR(2) errors: no.", 0),
        (BRIEF[:1], None, "AR(2) errors: not tested", 0),
        (BRIEF, None, "none are correlated or clustered", 2),
        (ALTERNATE, None, "none are clustered", 3),
        (STOCKS, (1950, 1965), "Fewer than three stocks have every year class from 1950 to 1965", 3),
        ([STOCKS[0], replace(STOCKS[0], name="copy")], None, "versions or parts of one stock", 3),
        (ELEVEN, (1980, 1991), "lacks some of these years: s10", 6),
    ],
)
def test_the_page_suits_the_stocks(stocks, years, phrase, count):
    text, figures = rendered(classical_tables(stocks, years), draw=stocks is ALTERNATE)
    assert phrase in text
    assert figures == count
