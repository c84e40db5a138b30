"""What a search of rates and thresholds found, in words."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from assess.errors import in_words
from assess.report.words import Summary, Tables, amount, as_given, measure_in_words, percent, stated_percent

TITLE = "Thresholds and rates"
_OBJECTIVES = {
    "yield_less_sd": "Yield less SD (λ\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{})",
    "log_yield": "Log yield",
    "discounted_yield": "Discounted yield",
    "yield_less_risk": "Yield less risk",
    "yield_within_risk": "Yield at a risk up to {}",
}
_MOST_SHOWN, _FEW_FUTURES = 4, 100


def objective_name(objective: str) -> str:
    kind, _, setting = objective.removesuffix("]").partition("[")
    if objective == "yield_less_sd[0]":
        return "Mean yield"
    return _OBJECTIVES[kind].format(stated_percent(float(setting)) if kind == "yield_within_risk" else setting)


def in_sentence(name: str) -> str:
    return name if "'s" in name else name[0].lower() + name[1:]


def shown_objectives(objectives: Iterable[str]) -> list[str]:
    """Few enough for one figure: the trade-offs with steadiness, if there are any."""
    every = list(dict.fromkeys(objectives))
    own = [each for each in every if each.startswith("yield_less_sd")] or every
    return own if len(own) <= _MOST_SHOWN else own[:: math.ceil(len(own) / _MOST_SHOWN)]


def rate_word(control: str) -> str:
    return "harvest rate" if control == "rate" else "F"


def rate_text(rate: float, control: str) -> str:
    return "–" if math.isnan(rate) else stated_percent(float(f"{rate:.3g}")) if control == "rate" else as_given(rate, 3)


def held_name(held: str, control: str) -> str:
    """From the model file's word for it."""
    try:
        return rate_text(float(held), control)
    except ValueError:
        return re.sub(r"\b(harvest_rate|f)_msy\b", "the MSY level", held).replace(" * ", " × ")


def by_level(rows: Iterable[Mapping[str, Any]], position: int) -> dict[tuple[str, str], dict[str, Any]]:
    """From the sensitivity table: each level's rows by objective, for the first group of rates, or the second, …"""
    levels: dict[tuple[str, str], dict[str, Any]] = {}
    for row in (row for row in rows if row["group"] == position):
        levels.setdefault((row["factor"], row["level"]), {})[row["objective"]] = row
    return levels


def _first(tables: Tables) -> tuple[Any, Any]:
    """The first scenario's baseline, and its optima in the first group of rates."""
    base, best = tables["surface_baseline"].iloc[0], tables["surface_best"]
    best = best[best["scenario"] == base.scenario]
    return base, best[best["held"] == best["held"].iloc[0]]


def warnings(tables: Tables, summary: Summary) -> list[str]:
    (base, best), found = _first(tables), []
    where = " in the first scenario" * bool(base.scenario)
    if len(unmet := best[best["threshold"].isna()]):
        found.append(
            f"No policy that was tried{where} meets the objective '{objective_name(unmet['objective'].iloc[0])}'."
        )
    if base.replicates <= _FEW_FUTURES:
        found.append(f"The search for a threshold has only {base.replicates} futures, so its optima are rough.")
    return found


def findings(tables: Tables, summary: Summary) -> list[str]:
    base, best = _first(tables)
    solved, word = best.dropna(subset="threshold").set_index("objective"), rate_word(base.control)
    text = f"In the first scenario ({base.scenario}), the" if base.scenario else "The"
    text += (
        f" unfished {measure_in_words(base.measure, summary)} is {amount(base.unfished, base.stock_unit)}. The maximum "
        f"sustainable yield (MSY) is {amount(base.msy, base.unit)}, and its {word} is "
        f"{rate_text(base.rate_msy, base.control)}."
    )
    shown = shown_objectives(solved.index)
    policies = [_policy(objective, solved.loc[objective], base) for objective in dict.fromkeys(shown[:1] + shown[-1:])]
    across = _across(tables, shown[-1]) if shown and "surface_sensitivity" in tables else []
    return [" ".join([text, *policies]), *across]


def _policy(objective: str, row: Any, base: Any) -> str:
    closure = f"closes under {stated_percent(round(row.threshold, 3))} of the unfished stock"
    edge = ", at the edge of those tried," if row.at_edge else ""
    text = (
        f"For {in_sentence(objective_name(objective))}, the best policy{edge} "
        f"{closure if row.threshold else 'never closes'}, and its {rate_word(base.control)} is "
        f"{rate_text(row.rate, base.control)}. It yields {amount(row.mean_yield, base.unit)} a year"
    )
    if not (row.threshold and math.isfinite(row.yield_gain)):
        return f"{text}."
    gain = f"{percent(abs(row.yield_gain))} {'more' if row.yield_gain >= 0 else 'less'}"
    return f"{text}, {gain} than with no threshold, and is closed in {row.years_closed:.1f} of {base.years} years."


def _across(tables: Tables, objective: str) -> list[str]:
    levels = by_level(tables["surface_sensitivity"].to_dict("records"), 0)
    medians: dict[str, list[float]] = {}
    for (factor, _), rows in levels.items():
        if objective in rows and math.isfinite(rows[objective]["threshold"]):
            medians.setdefault(factor, []).append(rows[objective]["threshold"])
    unchanged = medians.pop("", [])
    spans = {factor: (min(own + unchanged), max(own + unchanged)) for factor, own in medians.items()}
    moving = sorted((f for f, (low, high) in spans.items() if high > low), key=lambda f: spans[f][0] - spans[f][1])
    count, name = len(tables["surface_baseline"]), in_sentence(objective_name(objective))
    start = f"Across the {count} scenarios, the best threshold for {name}"
    if not moving:
        return [f"{start} does not depend on any one factor."]
    each = (f"'{factor}' ({percent(spans[factor][0])} to {percent(spans[factor][1])})" for factor in moving[:3])
    return [f"{start} depends most on {in_words(each)}."]
