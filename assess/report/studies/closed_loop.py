"""What a closed loop found."""

from typing import Any

import pandas as pd

from assess.report.words import (
    Summary,
    Tables,
    amount,
    chance,
    percent,
    signed_percent,
    spawning_output,
    stated_percent,
)

TITLE = "Closed loop"
# The share of a procedure's refits that may fail unremarked, and the fewest futures that show a risk.
_FEW_FAILURES, _ENOUGH_REPLICATES = 0.05, 50


def _procedure(row: Any) -> str:
    return f"'{row.rule}' with '{row.estimator}'" + f" ({row.scenario})" * bool(row.scenario)


def warnings(tables: Tables, summary: Summary) -> list[str]:
    scores, found = tables["closed_loop"], []
    failing = scores.assign(share=scores["failed_refits"] / scores["refits"].clip(lower=1))
    if (worst := failing.loc[failing["share"].idxmax()])["share"] > _FEW_FAILURES:
        found.append(
            f"In the closed loop, {percent(worst['share'])} of the refits failed for {_procedure(worst)}. Its scores "
            "are partly those of keeping the last quota."
        )
    if (fewest := scores["replicates"].min()) < _ENOUGH_REPLICATES:
        found.append(f"The closed loop has only {fewest} futures, which is too few to choose a procedure by.")
    return found


def findings(tables: Tables, summary: Summary) -> list[str]:
    scores = tables["closed_loop"]
    first, refits, failed = scores.iloc[0], scores["refits"].sum(), scores["failed_refits"].sum()
    design = (
        f"In a closed loop, each rule set its quotas from each estimator in the same {first.replicates:,} simulated "
        f"futures of {first.years} years."
    )
    if refits:
        design += f" That took {refits:,} refits, of which " + (
            f"{failed:,} failed and left the last quota standing." if failed else "none failed."
        )
    if has_risk := bool(scores["risk"].notna().all()):
        design += (
            f" Risk is the share of years with {spawning_output(summary)} under {stated_percent(first.limit)} of its "
            "unfished level."
        )
    if several := scores["scenario"].nunique() > 1:
        design += f" The first scenario is '{first.scenario}'."
    return [design, *(_of_rule(own, has_risk, several) for _, own in scores.groupby("rule", sort=False))]


def _of_rule(scores: pd.DataFrame, has_risk: bool, several: bool) -> str:
    own = scores[scores["scenario"] == scores["scenario"].iloc[0]]
    perfect, others = own.iloc[0], own.iloc[1:]
    text = (
        f"With perfect knowledge{', in the first scenario' * several}, '{perfect.rule}' takes "
        f"{amount(perfect.mean_yield, perfect.unit)} a year{f' at a risk of {chance(perfect.risk)}' * has_risk}."
    )
    if perfect.mean_yield > 0:
        low, high = (signed_percent(each - 1) for each in others["relative_yield"].agg(["min", "max"]))
        text += f" Estimating the stock changes that catch by {low if low == high else f'{low} to {high}'}."
    if has_risk:
        safest, riskiest = (others.loc[each] for each in (others["risk"].idxmin(), others["risk"].idxmax()))
        text += f" The risk is {chance(safest.risk)} with '{safest.estimator}'"
        text += (
            f", and {chance(riskiest.risk)} with '{riskiest.estimator}'" * (safest.estimator != riskiest.estimator)
            + "."
        )
        if (worst := scores.loc[scores["risk"].idxmax()]).scenario != perfect.scenario:
            known = scores[scores["scenario"] == worst.scenario].iloc[0]
            text += f" It is highest in the scenario '{worst.scenario}': {chance(worst.risk)} with '{worst.estimator}'"
            text += (
                f", against {chance(known.risk)} with perfect knowledge" * (known.estimator != worst.estimator) + "."
            )
    return text
