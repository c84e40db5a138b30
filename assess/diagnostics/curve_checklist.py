"""The checklist, in the words of a stock–recruit analysis."""

import pandas as pd

from assess.diagnostics.checklist import NOT_RUN

_THRESHOLDS = {
    "convergence": "R-hat ≤ 1.01, ESS ≥ 400, E-BFMI ≥ 0.3 and no divergences, for every curve",
    "prior_predictive": "the recruits' level and spread are within the middle 98% of what the priors simulate",
    "posterior_predictive": "p ≥ 0.025 for the recruits' scatter and their worst year",
    "runs": "p ≥ 0.05; it fails under 0.01 over the number of stocks",
    "prior_sensitivity": "no prior, at twice its weight, moves the results by 0.2 posterior SD",
    "mohn_rho": "Mohn's rho is from −0.15 to 0.20, or −0.22 to 0.30 if short-lived. Outside that, recruitment at a "
    "typical stock fails if its interval excludes 0, or at twice the limit",
    "mase": "MASE < 1",
    "self_test": "the error in recruits at a typical stock is under 10%, or within chance; it fails beyond 25%",
}
_REMEDIES = {
    "convergence": "Take more draws, give firmer priors, or leave out the curves that fail.",
    "prior_predictive": "The priors did not expect such recruits. Check the table, and widen or move the priors.",
    "posterior_predictive": "Check that year class's record, and give it a CV if it is poorly known.",
    "pit": "The errors are not lognormal. Look for outliers, and review any stated CVs.",
    "runs": "Productivity has changed in a way that the model misses. Try AR errors, regimes, drift or a covariate.",
    "uninformed": "These parameters are mostly their priors. Justify those, above all if the results are sensitive.",
    "pareto_k": "Single year classes sway the curve. Check them, and take the curves' weights as rough.",
    "mohn_rho": "The last year classes have moved the curve one way. Try a regime or drift.",
    "mase": "The last year class predicts the next as well as the curve does. Put little trust in its forecasts.",
    "hindcast_coverage": "Forecasts of recruits are too sure. Try drift, or a wider prior on the recruitment SD.",
    "profile": "The recruits prefer another value. Review its prior, or run that value beside this one.",
    "self_test": "The fit does not recover a curve like its own estimate. Simplify the model, or review the priors.",
}


def for_curves(checklist: pd.DataFrame, stocks: int) -> pd.DataFrame:
    """There are no surveys to leave out, and many stocks are not refitted."""
    never = (checklist["verdict"] == NOT_RUN) & ((checklist["check"] == "without_survey") | (stocks > 1))
    kept = checklist[~never].reset_index(drop=True)
    thresholds = kept["threshold"].str.replace("each data set's years", "the year classes")
    return kept.assign(
        threshold=kept["check"].map(_THRESHOLDS).fillna(thresholds),
        remedy=kept["check"].map(_REMEDIES).fillna(kept["remedy"]),
    )
