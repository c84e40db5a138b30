"""Numbers, names and the headline in plain words, for the report and the terminal alike."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd

Tables: TypeAlias = Mapping[str, pd.DataFrame]
Summary: TypeAlias = Mapping[str, Any]

_LABELS = {
    "msy": "Maximum sustainable yield (MSY)",
    "f_msy": "Fishing mortality at MSY",
    "harvest_rate_msy": "Harvest rate at MSY",
    "biomass_msy": "Biomass at MSY",
    "ssb_msy": "Spawning biomass at MSY",
    "depletion_msy": "Spawning output at MSY, over unfished",
    "unfished_vulnerable": "Unfished vulnerable stock",
    "unfished_ssb": "Unfished spawning biomass",
    "unfished_spawners": "Unfished spawning output",
    "ssb": "Spawning biomass",
    "inverse": "α / N",
    "power": "Power of N",
    "trend": "Trend only",
    "power_and_trend": "Power and trend",
    "average": "All forms, weighted",
    "omniscient": "Omniscient manager",
    "observed": "Observed catches",
    "beverton_holt": "Beverton-Holt",
    "survivors": "Survivors at age",
    "dirichlet_multinomial": "Dirichlet-multinomial",
    "selectivity_age_50": "Age at 50% selection",
    "selectivity_width": "Years from 50% to 95% selection",
}
_SINGULAR = {"thousands": "thousand", "millions": "million", "billions": "billion"}


def label(name: str) -> str:
    """A table's key as words. What follows a bracket is the user's, and is left as it is."""
    key, _, own = name.partition("[")
    words = _LABELS.get(key) or key.replace("_", " ").capitalize().replace(" sd", " SD")
    return f"{words}, {own.removesuffix(']')}" if own else words


def number(value: float, figures: int = 3) -> str:
    if not math.isfinite(value):
        return "–"
    rounded = float(f"{value:.{figures}g}")
    if rounded == 0:
        return "0"
    if not 1e-6 <= abs(rounded) < 1e9:
        return f"{rounded:.{figures - 1}e}".replace("-", "−")
    return f"{rounded:,.{max(figures - 1 - math.floor(math.log10(abs(rounded))), 0)}f}".replace("-", "−")


def as_given(value: float, figures: int = 10) -> str:
    """With no padding zeros: for counts, settings and other people's figures."""
    text = number(value, figures)
    digits, mark, exponent = text.partition("e")
    return (digits.rstrip("0").rstrip(".") if "." in digits else digits) + mark + exponent


def amount(value: float, unit: str, figures: int = 3) -> str:
    return f"{as_given(value, figures)} {_SINGULAR.get(unit, unit)}"


def percent(share: float, decimals: int = 0) -> str:
    if not math.isfinite(share):
        return "–"
    return f"{round(100 * share, decimals) + 0:,.{decimals}f}%".replace("-", "−")


def stated_percent(share: float) -> str:
    """For a setting, which rounding would misquote."""
    return f"{100 * share:.4g}%"


def chance(probability: float) -> str:
    """Draws cannot show that anything is impossible or certain."""
    return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else percent(probability)


def spawning_output(summary: Summary) -> str:
    return "egg production" if summary["model"]["spawners"] == "eggs" else "spawning biomass"


def rule_in_words(rule: Any) -> str:
    """From a row of the `rules` table."""
    rate, escapement = stated_percent(rule["rate"]), amount(rule["escapement"], rule["unit"], 4)
    return {
        "FixedRate": f"take {rate} of the vulnerable stock" if rule["rate"] else "take nothing",
        "FixedEscapement": f"take all of the vulnerable stock above {escapement}",
        "Aggressive": f"take {rate} of a vulnerable stock under {escapement}, or else all that is above that",
        "Cautious": f"take {rate} of the vulnerable stock above {escapement}",
    }[rule["kind"]]


def headline(tables: Tables, summary: Summary) -> dict[str, list[str]]:
    """Paragraphs of `warnings`, `status` and `advice`."""
    return {
        "warnings": _warnings(summary),
        "status": _status(tables, summary),
        "advice": _advice(tables, summary),
    }


def _warnings(summary: Summary) -> list[str]:
    found = []
    if not summary["converged"]:
        remedy = (
            "Run again without --quick." if summary["quick"] else "Try more draws, firmer priors or a simpler model."
        )
        remedy = remedy if summary["sampling"] else "Try estimating fewer ages, or NUTS."
        found.append(
            "Do not use these results for advice: the fit failed its convergence checks. "
            f"{summary['failed_checks']}. {remedy}"
        )
    if summary["model"]["assumed_life_history"]:
        found.append(
            "The life history is a placeholder, not this stock's, and every result depends on it. "
            "Set [life_history] in the model file before using this advice."
        )
    data = summary["data"]
    if data["caveat"] or data["origin"] != "observed":
        found.append(data["caveat"] or f"These data are {data['origin']}, not observed.")
    return found + summary["cautions"]


def _status(tables: Tables, summary: Summary) -> list[str]:
    status = tables["status"].set_index("quantity")
    depletion, fishing = status.loc["depletion"], status.loc["fishing_to_msy"]
    text = (
        f"In {depletion.year}, {spawning_output(summary)} was {percent(depletion['median'])} of its unfished level "
        f"({stated_percent(summary['interval'])} interval {percent(depletion.lower)} to {percent(depletion.upper)}). "
        f"The chance that it was under the limit of {stated_percent(summary['advice']['limit'])} is "
        f"{chance(depletion.probability)}. The chance that fishing that year was above the rate that gives "
        f"maximum sustainable yield (MSY) is {chance(fishing.probability)}."
    )
    undefined = tables["reference_points"].set_index("name").loc["f_msy", "undefined"]
    if undefined >= 0.05:
        text += f" Yield has no maximum in {percent(undefined)} of the draws, so MSY is a weak guide here."
    return [text]


def tac_in_words(option: Any) -> str:
    """From a row of the `advice` table."""
    if option.tac == 0:
        return "zero"
    in_weight = option.unit != option.biomass_unit and option.biomass_unit == "t"
    return amount(option.tac, option.unit) + (f" (about {amount(option.catch_biomass, 't')})" if in_weight else "")


def _advice(tables: Tables, summary: Summary) -> list[str]:
    options, name = tables["advice"].set_index("option"), summary["advice"]["rule"]
    rule = tables["rules"].set_index("scenario").loc[name]
    central, careful, none = (options.loc[option] for option in ("median", "lower_bound", "no_catch"))
    discards = f"That includes dead discards, about {amount(central.discards, central.biomass_unit)} at recent rates. "
    against = f", against {chance(none.p_under_limit)} with no catch" if central.tac else ""
    risk = (
        f", and the chance of fishing above the MSY rate is {chance(careful.p_overfishing)}"
        if careful.tac
        else ": the fishery would close"
    )
    return [
        f"The rule '{name}' is to {rule_in_words(rule)}. That stock is forecast at "
        f"{amount(central.stock_estimate, central.unit)} for {central.year}, which gives a total allowable catch "
        f"(TAC) of {tac_in_words(central)}. "
        + (discards if central.discards > 1e-9 * central.catch_biomass else "")
        + (f"The chance of fishing above the MSY rate is then {chance(central.p_overfishing)}. " * bool(central.tac))
        + f"The chance that {spawning_output(summary)} in {central.spawning_year} is under the limit is "
        f"{chance(central.p_under_limit)}{against}.",
        f"With {stated_percent(1 - summary['advice']['lower_bound'])} probability, the vulnerable stock is at least "
        f"{amount(careful.stock_estimate, careful.unit)}. On that lower bound the TAC is "
        f"{tac_in_words(careful)}{risk}.",
    ]
