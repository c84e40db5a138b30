"""The words of `[sequential]`."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from assess.errors import in_words
from assess.report.studies.detail import detailed, rows_of
from assess.report.words import Summary, Tables, number, percent, spawning_output, stated_percent

TITLE = "Fisheries in sequence"

# A share that would be shown as 0%.
_NOTHING = 0.005


def side_by_side(rows: Iterable[Mapping[str, Any]], *keys: str) -> dict[tuple[Any, ...], dict[str, Any]]:
    """The rows of a tidy table, by the values of `keys` and then by quantity."""
    found: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in rows:
        found.setdefault(tuple(row[key] for key in keys), {})[row["quantity"]] = row
    return found


def warnings(tables: Tables, summary: Summary) -> list[str]:
    if "sequential_stages" not in tables:
        return []
    settled = tables["sequential_stages"].query("quantity == 'settled' and conditions == 'average'")
    if not (gone := settled.loc[settled["median"] == 0, "scenario"].unique()).size:
        return []
    where = f" in '{gone[0]}'" * bool(gone[0]) + f" and {len(gone) - 1} more" * (len(gone) > 1)
    return [
        f"With the curves of its stages, the stock dies out under these fisheries{where}. Yield per recruit hides that."
    ]


def findings(tables: Tables, summary: Summary) -> list[str]:
    costs, found = tables["sequential_costs"].query("horizon == 'per_recruit'"), []
    shown = detailed(names := costs["scenario"].unique())
    for name in shown:
        own = {key: rows_of(tables, key, name) for key in tables if key.startswith("sequential_")}
        lead = f"{name[:1].upper()}{name[1:]}, per recruit: " if name else "Per recruit: "
        found.append(lead + " ".join([*_of_fisheries(own, summary), *_of_ages(own["sequential_ages"])]))
        if len(own.get("sequential_stages", ())):
            found.append(_of_stages(own["sequential_stages"], summary))
    if len(names) > len(shown):
        per_kg = costs[(costs["quantity"] == "yield_cost") & (costs["median"] > _NOTHING)]
        spans = [
            f"{fishery}, {number(own.min(), 2)} to {number(own.max(), 2)}"
            for fishery, own in per_kg.groupby("fishery", sort=False)["median"]
        ]
        if spans:
            found.append(
                f"Over all {len(names)} scenarios, the others' loss for each kg landed is: {'; '.join(spans)}."
            )
    return found


def _of_fisheries(own: Tables, summary: Summary) -> Iterable[str]:
    costs = own["sequential_costs"].query("horizon == 'per_recruit'")
    for fishery, rows in costs.groupby("fishery", sort=False):
        of = rows.set_index("quantity")["median"]
        spawners = f"{spawning_output(summary)} by {percent(of['spawning_lost'])}"
        if of["yield_lost"] > _NOTHING and of["yield_cost"] > 0:
            value = f", and {number(of['value_cost'], 2)} times its value" if of["value_cost"] > 0 else ""
            yield (
                f"'{fishery}' cuts the other fisheries' yield by {percent(of['yield_lost'])} and "
                f"{spawners}; they lose {number(of['yield_cost'], 2)} kg for each kg that it lands{value}."
            )
        else:
            yield f"'{fishery}' cuts {spawners}."


def _of_ages(ages: pd.DataFrame) -> Iterable[str]:
    costs = ages.query("quantity == 'yield_cost'").dropna(subset="median")
    early = costs[costs["median"] > 1]
    if early.empty:
        yield "At no age does a further kg cost more than a kg of later yield."
    elif len(early) == (costs["age"] <= early["age"].max()).sum():
        age = f"age {early['age'].max()} (in {early['age_unit'].iloc[0]})"
        yield f"Up to {age}, a further kg costs more than a kg of later yield."


def _of_stages(stages: pd.DataFrame, summary: Summary) -> str:
    last = stages[stages["stage"] == stages["stage"].iloc[-1]].set_index(["quantity", "conditions"])["median"]
    others = [f"{percent(level)} in {name} ones" for name, level in last["settled"].items() if name != "average"]
    limit, worst = stages["limit"].iloc[0], stages["conditions"].iloc[-1]
    text = (
        f"With the curves of the stages, {spawning_output(summary)} settles at "
        f"{in_words([percent(last['settled', 'average']) + ' of its unfished level in average conditions', *others])}. "
        f"From the limit of {stated_percent(limit)}, one generation in {worst} conditions leaves "
        f"{percent(last['escaping', worst])}"
    )
    if last["escaping", worst] >= limit:
        return f"{text}, so every stage meets its escapement target."
    of = stages[stages["conditions"] == worst].pivot(index="stage", columns="quantity", values="median")
    cuts = [
        f"{name} from {percent(of.loc[name, 'harvest'])} to {percent(of.loc[name, 'highest_harvest'])}"
        for name in stages["stage"].unique()
        if of.loc[name, "highest_harvest"] > 0
    ]
    if not cuts:
        return f"{text}, and closing the fishing of any one stage would not hold the limit."
    return f"{text}. Cutting the harvest of one stage would hold the limit: {', or '.join(cuts)}."
