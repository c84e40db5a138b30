"""The warnings, status and advice that head the report, and that the terminal shows."""

import math
from typing import Any

from assess.errors import in_words
from assess.report.studies.findings import with_studies
from assess.report.verdicts import failures
from assess.report.words import (
    Summary,
    Tables,
    amount,
    as_given,
    chance,
    level_in_words,
    percent,
    rule_in_words,
    spawning_output,
    stated_percent,
    stock_word,
    year_name,
)


def headline(tables: Tables, summary: Summary) -> dict[str, list[str]]:
    """Paragraphs of `warnings`, `status` and `advice`; and of each study, by its section."""
    if "projection" not in tables:
        return with_studies({"warnings": list(filter(None, [summary["data"]["caveat"]]))}, tables, summary)
    fitted = "status" in tables
    advice = _advice(tables, summary) if fitted else _study(tables) or _forecast(tables, summary)
    own = {
        "warnings": (
            _warnings(summary) + failures(tables) if fitted else list(filter(None, [summary["data"].get("caveat")]))
        )
        + summary["projection"]["cautions"],
        "status": _status(tables, summary) if fitted else [],
        "advice": advice + _targets(tables, summary),
    }
    return with_studies(own, tables, summary)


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
    return found + about_data(summary) + summary["cautions"]


def about_data(summary: Summary) -> list[str]:
    data = summary["data"]
    if data["caveat"]:
        return [data["caveat"]]
    return [] if data["origin"] == "observed" else [f"These data are {data['origin']}, not observed."]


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


def _tac(option: Any) -> str:
    """From a row of the `advice` table."""
    if option.tac == 0:
        return "zero"
    in_weight = option.unit != option.biomass_unit and option.biomass_unit == "t"
    return amount(option.tac, option.unit) + (f" (about {amount(option.catch_biomass, 't')})" if in_weight else "")


def _assumptions(summary: Summary) -> list[str]:
    projection, found = summary["projection"], []
    if interim := projection["interim"]:
        years = "; ".join(f"{words} in {year}" for year, words in enumerate(interim, projection["first_year"]))
        found.append(f"In the interim, the fishery is taken to have {years}.")
    factors = (
        projection["retrospective"] if isinstance(projection["retrospective"], list) else [projection["retrospective"]]
    )
    if set(factors) != {1}:
        by = " to ".join(dict.fromkeys(as_given(end(factors), 3) for end in (min, max)))
        found.append(
            f"The opening stock of {projection['first_year']} is multiplied by {by}, as a retrospective adjustment."
        )
    if departures := projection["departures"]:
        found.append(f"The projections have {in_words(departures)}. The reference points do not allow for that.")
    if year := summary["reference_points"].get("year"):
        found.append(f"The advice uses reference points for the biology projected for {year_name(year)}.")
    elif summary["reference_points"].get("ignores_changes"):
        found.append("The reference points do not allow for the projected changes to the biology.")
    return [" ".join(found)] if found else []


def _advice(tables: Tables, summary: Summary) -> list[str]:
    options, name = tables["advice"].set_index("option"), summary["advice"]["rule"]
    rule = tables["rules"].set_index("scenario").loc[name]
    central, careful, none = (options.loc[option] for option in ("median", "lower_bound", "no_catch"))
    discards = f"That includes dead discards, about {amount(central.discards, central.biomass_unit)}. "
    against = f", against {chance(none.p_under_limit)} with no catch" if central.tac else ""
    risk = (
        f", and the chance of fishing above the MSY rate is {chance(careful.p_overfishing)}"
        if careful.tac
        else ": the fishery would close"
    )
    return [
        *_assumptions(summary),
        f"The rule '{name}' is to {rule_in_words(rule, summary)}. The {stock_word(summary)} is forecast at "
        f"{amount(central.stock_estimate, central.unit)} for {central.year}, which gives a total allowable catch "
        f"(TAC) of {_tac(central)}. "
        + (discards if central.discards > 1e-9 * central.catch_biomass else "")
        + (f"The chance of fishing above the MSY rate is then {chance(central.p_overfishing)}. " * bool(central.tac))
        + f"The chance that {spawning_output(summary)} in {central.spawning_year} is under the limit is "
        f"{chance(central.p_under_limit)}{against}.",
        f"With {stated_percent(1 - summary['advice']['lower_bound'])} probability, the {stock_word(summary)} is "
        f"at least {amount(careful.stock_estimate, careful.unit)}. "
        f"On that lower bound the TAC is {_tac(careful)}{risk}.",
    ]


def _forecast(tables: Tables, summary: Summary) -> list[str]:
    name, projection = summary["advice"]["rule"], tables["projection"]
    own = projection[projection["scenario"] == name]
    ssb, landings = (own[own["quantity"] == quantity].iloc for quantity in ("ssb", "landings"))
    text = (
        f"Under '{name}', median spawning biomass goes from "
        f"{amount(ssb[0]['median'], ssb[0].unit)} in {year_name(ssb[0].year)} to "
        f"{amount(ssb[-1]['median'], ssb[-1].unit)} in {year_name(ssb[-1].year)} "
        f"({stated_percent(summary['interval'])} interval "
        f"{as_given(ssb[-1].lower, 3)} to {as_given(ssb[-1].upper, 3)}). Median landings go from "
        f"{amount(landings[0]['median'], ssb[0].unit)} to {amount(landings[-1]['median'], ssb[0].unit)}."
    )
    short = tables["shortfalls"][tables["shortfalls"]["scenario"] == name]
    if len(short):
        worst = short.iloc[short["p_short"].argmax()]
        text += f" In {year_name(worst.year)}, the chance that the quota cannot be caught is {chance(worst.p_short)}."
    return [*_assumptions(summary), text]


def _study(tables: Tables) -> list[str]:
    if "grid_best" in tables:
        best = tables["grid_best"]
        span = " to ".join(dict.fromkeys(as_given(end(best["fishing_mortality"]), 3) for end in (min, max)))
        across = f", across {best['case'].nunique()} cases" * (best["case"].nunique() > 1)
        risks = " to ".join(dict.fromkeys(percent(end(best["risk"])) for end in (min, max)))
        return [f"The F that best trades catch against risk is {span}{across}, with {risks} of years under the limit."]
    if "cases" in tables:
        low, high = (tables["cases"].iloc[at] for at in tables["cases"]["prob1"].to_numpy().argsort()[[0, -1]])
        return [
            f"The share of years under the limit runs from {percent(low.prob1, 1)} ({low.case}: '{low.scenario}') to "
            f"{percent(high.prob1, 1)} ({high.case}: '{high.scenario}')."
        ]
    return []


def _targets(tables: Tables, summary: Summary) -> list[str]:
    found, advice, start = [], summary["advice"], summary["projection"]["first_managed"]
    if advice["p_star"]["asked"]:
        table = tables["p_star"]
        first = table.iloc[0]
        level = (
            "the MSY rate" if math.isnan(first.fishing_mortality) else f"an F of {as_given(first.fishing_mortality, 3)}"
        )
        solved, what = table.dropna(subset="catch"), "" if first.of == "removals" else f" These are {first.of}."
        each = (f"{stated_percent(row.p_star)} at {amount(row.catch, row.unit, 4)}" for row in solved.itertuples())
        text = f"The chance (P*) of fishing above {level} in {first.year}"
        text += f" is {', '.join(each)}.{what}" if len(solved) else " is low at any catch."
        if len(solved) < len(table):
            text += f" No catch is large enough to make it {stated_percent(table['p_star'].drop(solved.index).min())}."
        found.append(text)
    if rebuilding := advice["rebuilding"]:
        unfished, wanted = tables["rebuilding"].iloc[-1], stated_percent(rebuilding["probability"])
        text = f"With no fishing from {year_name(start)}, the chance of {level_in_words(unfished)} or more "
        text += (
            f"stays under {wanted} for a century."
            if math.isnan(unfished.rebuilt_in)
            else f"reaches {wanted} in {unfished.rebuilt_in:.0f}."
        )
        if rebuilding.get("by_draw"):
            text += " Each draw must reach a level of its own, and that is their median."
        elif any(isinstance(level, str) for level in rebuilding["target"].values()):
            text += " Every draw must reach that same level, not a level of its own."
        rate = tables["reference_points"].set_index("name")["median"].get("rebuilding_f", math.nan)
        if not math.isnan(rate):
            text += f" The rebuilding F, at which it is {wanted} in {rebuilding['year']}, is {as_given(rate, 3)}."
        found.append(text)
    return found
