"""What a stock–recruit analysis found, in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from assess.errors import in_words
from assess.report.comparison_headline import comparison_headline
from assess.report.headline import about_data, headline
from assess.report.verdicts import failures
from assess.report.words import Summary, Tables, amount, chance, number, percent, stated_percent

_NAMES = {
    "beverton_holt": "Beverton-Holt",
    "averaged": "The average",
    "density_dependence": "The test of density dependence",
}
# Curves whose scores differ by less than this, or by under two standard errors, cannot be told apart.
_SMALL_DIFFERENCE = 4
_BIAS = "Such tests overstate it, since recruits become the next spawners."


def curve_name(name: str) -> str:
    return _NAMES.get(name) or name.replace("_", " ").capitalize()


def prior_lines(rows: Sequence[Mapping[str, Any]]) -> str:
    """From the `new_stock_priors` table, as they go in a model file."""
    lines = ["[priors]"]
    for row in rows:
        given = "".join(f", {k} = {v:g}" for k, v in row.items() if isinstance(v, float) and math.isfinite(v))
        name = row["parameter"].replace("\\", "\\\\").replace('"', '\\"')
        lines.append(f'"{name}" = {{ distribution = "{row["distribution"]}"{given} }}')
    return "\n".join(lines)


def any_headline(tables: Tables, summary: Summary) -> dict[str, list[str]]:
    """As `headline`, for a run of any kind."""
    if "comparison" in summary:
        return comparison_headline(tables, summary)
    if "curves" not in tables:
        return headline(tables, summary)
    found = _of_one(tables, summary) if tables["curves"]["stock"].nunique() == 1 else _of_many(tables, summary)
    if "projection" in tables:
        whole = headline(tables, summary)
        return whole | {"status": [f"{found[0]} All that follows rests on that average.", *whole["status"]]}
    warnings = []
    if not summary["converged"]:
        remedy = "Run again without --quick." if summary["quick"] else "Try more draws, firmer priors or fewer curves."
        warnings.append(
            f"Do not use these results: the fit failed its convergence checks. {summary['failed_checks']}. {remedy}"
        )
    warnings += about_data(summary)
    return {"warnings": warnings + summary["cautions"] + failures(tables), "status": found, "advice": []}


def _of_one(tables: Tables, summary: Summary) -> list[str]:
    curves, years = tables["curves"].sort_values("elpd", ascending=False), tables["pairs"]["year"]
    best, others = curves.iloc[0], curves.iloc[1:]
    text = f"the {len(years)} year classes of {years.min()} to {years.max()}"
    if others.empty:
        text = f"One curve, {curve_name(best.curve)}, is fitted to {text}."
    else:
        behind = -others["elpd_difference"]
        worse = [
            curve_name(name)
            for name in others["curve"][(behind >= _SMALL_DIFFERENCE) & (behind >= 2 * others["difference_se"])]
        ]
        text = f"Of {len(curves)} stock–recruit curves, {curve_name(best.curve)} best predicts {text}. "
        if not worse:
            text += "The data cannot tell it from the rest."
        elif len(worse) == len(others):
            text += "It is clearly better than the rest."
        else:
            text += f"It is clearly better only than {in_words(worse)}."
        heaviest, left_out = curves.iloc[curves["weight"].argmax()], curves["curve"][~curves["averaged"]]
        text += f" The average gives most weight to {curve_name(heaviest.curve)}, {percent(heaviest.weight)}"
        if len(left_out):
            text += f", and leaves out {in_words([curve_name(name) for name in left_out])}"
            if set(left_out) <= {"constant", "cushing"}:
                text += ", under which no fishing could collapse the stock"
        text += "."
    probability = tables["density_tests"]["p_density_dependence"].iloc[0]
    found = [text, f"The chance that recruits per spawner fall as spawners rise is {chance(probability)}. {_BIAS}"]
    if "curve_reference_points" in tables:
        points = tables["curve_reference_points"].query("curve == 'averaged'").set_index("name")
        steepness, interval = points.loc["steepness"], stated_percent(summary["interval"])
        if math.isfinite(steepness["median"]):
            found[1] += (
                f" Steepness is {number(steepness['median'], 2)} ({interval} interval {number(steepness.lower, 2)} to "
                f"{number(steepness.upper, 2)}), and unfished spawners are "
                f"{amount(*points.loc['unfished_spawners', ['median', 'unit']])}."
            )
        if steepness.undefined >= 0.05:
            found[1] += (
                f" In {percent(steepness.undefined)} of the draws even the unfished stock would die out; "
                "check the unit of spawners_per_recruit."
            )
    return found


def _of_many(tables: Tables, summary: Summary) -> list[str]:
    tests, curves = tables["density_tests"], tables["curves"]
    sure = (tests["p_density_dependence"] > 0.95).sum()
    classical = ((tests["ricker_p"] < 0.05) & (tests["ricker_slope"] < 0)).sum()
    found = [
        f"In {sure} of {len(tests)} stocks ({percent(sure / len(tests))}), the chance that recruits per spawner fall "
        f"as spawners rise is over 95%, each stock taken alone. The ordinary Ricker test finds that in {classical}. "
        + _BIAS
    ]
    if curves["curve"].nunique() > 1:
        wins = curves.query("elpd_difference == 0").drop_duplicates("stock")["curve"].value_counts()
        counts = [f"{curve_name(str(name))} in {count}" for name, count in wins.items()]
        found.append(f"The curve that predicts best is {in_words(counts)}.")
    if summary["curves"]["pooled"]:
        found[-1] += " The stocks' curves inform each other, and the report gives a prior for a new stock."
    return found
