"""How the estimators of a threshold compare, in words."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from assess.errors import in_words
from assess.report.studies.surface import in_sentence, objective_name
from assess.report.words import Summary, Tables, percent, stated_percent

TITLE = "Estimated thresholds"
_NAMES = {
    "fowler": "Fowler's rule",
    "may": "May's method",
    "stock_recruit": "Slope of the stock–recruit curve",
    "spawners_per_recruit": "20% spawning per recruit",
    "surplus_production": "Surplus production",
    "depensatory_production": "Depensatory production",
}
_USUAL_SHARE, _OFTEN = 0.25, 0.2


def method_name(row: Mapping[str, Any]) -> str:
    if row["method"] in _NAMES:
        return _NAMES[row["method"]]
    return (
        f"{stated_percent(row['share'])} of the {'known' if row['method'] == 'known' else 'estimated'} unfished stock"
    )


def one_of_each(rows: Iterable[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Of one scenario's shares of the unfished stock, only that nearest the usual one."""
    rows = list(rows)
    shares = [row["share"] for row in rows if not math.isnan(row["share"])]
    share = min(shares, key=lambda each: abs(each - _USUAL_SHARE), default=None)
    return [row for row in rows if math.isnan(row["share"]) or row["share"] == share]


def warnings(tables: Tables, summary: Summary) -> list[str]:
    table = tables["estimators_baseline"]
    missed = table[(table["history"] > 0) & ((table["start"] / table["wanted_start"] - 1).abs() > 0.1)]
    return [
        f"No early fishing leaves the stock at {stated_percent(row.wanted_start)} of its unfished level, so it starts "
        f"at {percent(row.start)}{f' in {row.scenario!r}' * bool(row.scenario)}."
        for row in missed.head(1).itertuples()
    ]


def findings(tables: Tables, summary: Summary) -> list[str]:
    table = tables["estimators"][tables["estimators"]["method"] != "known"]
    name, many = table["scenario"].iloc[0], table["scenario"].nunique()
    first = table[table["scenario"] == name].dropna(axis=1, how="all")
    columns = [column for column in first if column.startswith("share[")]
    best = {column[6:-1]: method_name(table.loc[first[column].idxmax()]) for column in (columns[0], columns[-1])}
    each = "; and ".join(f"{in_sentence(own)} for {in_sentence(objective_name(key))}" for key, own in best.items())
    text = f"{f'In the first scenario ({name}), the' if name else 'The'} best estimated threshold is {each}."
    rows = pd.DataFrame(
        {"name": in_sentence(method_name(row)), **row}
        for _, own in table.groupby("scenario", sort=False)
        for row in one_of_each(own.to_dict("records"))
    )
    means = rows.groupby("name", sort=False)[["threshold_spread", "failed"]].mean()
    # A method that is often at zero has no spread to compare.
    spreads = means["threshold_spread"].drop(rows["name"][rows["threshold_spread"].isna()].unique()).nsmallest(3)
    if len(spreads):
        text += f" Averaged over the {many} scenarios, the" if many > 1 else " The"
        text += f" least spread is that of {in_words(f'{k} ({percent(v)})' for k, v in spreads.items())}."
    if often := [f"{k} in {percent(v)} of years" for k, v in means["failed"].items() if v > _OFTEN]:
        text += f" Estimates fail often: {in_words(often)}."
    return [text]
