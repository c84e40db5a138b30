"""Each check's worst verdict, with its threshold and what to do. docs/diagnostics.md has the definitions."""

import pandas as pd

from assess.diagnostics.findings import PASS, VERDICTS
from assess.inference.loo import MAX_PARETO_K

NOT_RUN = "not run"
# The title, when it passes, and what to do if it does not.
_CHECKS = {
    "convergence": (
        "Convergence",
        "R-hat ≤ 1.01, ESS ≥ 400, E-BFMI ≥ 0.3 and no divergences",
        "Take more draws, or give firmer priors to the parameters that mix or diverge worst.",
    ),
    "prior_predictive": (
        "Prior predictive",
        "each data set's level and spread are within the middle 98% of what the priors simulate",
        "The priors did not expect such data. Check the units, and widen or move the priors.",
    ),
    "posterior_predictive": (
        "Posterior predictive",
        "p ≥ 0.025 for each data set's scatter and its worst year; an index or catch fails under 0.002",
        "Check that year's record, and the error that the data set is given.",
    ),
    "pit": (
        "Shape of the errors",
        "PIT values are uniform, at p ≥ 0.05",
        "The errors are skewed, or too large or small. Look for outliers, and review the data set's stated error.",
    ),
    "runs": (
        "Runs in residuals",
        "p ≥ 0.05; it fails under 0.01 over the number of series",
        "The model misses a change. Try a break in catchability; or, if it has them, in selectivity or M.",
    ),
    "uninformed": (
        "What the data inform",
        "each posterior SD is under 80% of its prior's",
        "These parameters are mostly their priors. Justify those, above all if the advice is sensitive to them.",
    ),
    "prior_conflict": (
        "Priors against data",
        "each posterior median is within the middle 98% of its prior",
        "The data pull hard against these priors. Review the prior, or look for what the model lacks.",
    ),
    "prior_sensitivity": (
        "Sensitivity to priors",
        "no prior, at twice its weight, moves the advice by 0.2 posterior SD",
        "Give the source of these priors, and run the plausible alternatives beside this one.",
    ),
    "pareto_k": (
        "Influential observations",
        "Pareto k ≤ {pareto_k:.3g} for 90% of each data set's years",
        "Single years sway the fit. Check them, and compare models by hindcast and not by LOO.",
    ),
    "confounding": (
        "Confounded parameters",
        "no two have a rank correlation beyond 0.8",
        "The data tell only a combination of the two. Quote neither alone, and bring outside knowledge of one.",
    ),
    "mohn_rho": (
        "Retrospective pattern",
        "Mohn's rho is from −0.15 to 0.20, or −0.22 to 0.30 if short-lived. Outside that, the stock's size fails if "
        "its interval excludes 0, or at twice the limit",
        "Look for unreported catch, or a change in M or catchability. Failing that, adjust with [projection] mohn_rho.",
    ),
    "mase": (
        "Hindcast skill",
        "MASE < 1 for each index",
        "The last value predicts this index as well as the model does. Put little trust in short-term forecasts.",
    ),
    "hindcast_coverage": (
        "Hindcast intervals",
        "no more values fall outside than chance allows, at p ≥ 0.05; it fails under 0.005",
        "Forecasts are too sure, and so are the risks. Allow more process or observation error.",
    ),
    "without_survey": (
        "Leaving out a survey",
        "the last stock size is within the interval of each fit without one; it fails if the two intervals are apart",
        "That survey and the other data disagree, and either may be wrong. Show the advice with and without it.",
    ),
    "profile": (
        "Profile",
        "the value in use is within 2 log units of the best; it fails beyond 10",
        "The data prefer another value. Estimate the parameter, or run that value beside this one.",
    ),
    "data_conflict": (
        "Agreement among data",
        "at no other value of the profile does one data set gain 5 log units while the rest lose as much",
        "The data sets want different values, so the result depends on their weights. Show the alternatives.",
    ),
    "self_test": (
        "Self-test",
        "the error in the last stock size is under 10%, or within chance; it fails beyond 25%",
        "The model does not recover a stock like its own estimate. Simplify it, or review the priors on scale.",
    ),
    "refits": (
        "Convergence of the refits",
        "R-hat ≤ 1.05 and under 1% divergences in each",
        "The checks that rest on those refits are rough. Take more draws.",
    ),
    "calibration": (
        "Calibration",
        "90% intervals cover the truth within binomial error, at 5% over the number of quantities; it fails under 0.1%",
        "Intervals are wrong even for data from the model itself. Take more draws, or simplify the model.",
    ),
    "calibration_refits": (
        "Convergence in calibration",
        "R-hat ≤ 1.05 and under 1% divergences in each fit",
        "The priors allow stocks that the sampler handles badly. Those fits are counted in the coverage all the same.",
    ),
}
# Each check that refits is still to be run if there is no finding of this one. Some have no meaning for some models.
_AWAITS = {
    **dict.fromkeys(("mohn_rho", "mase", "hindcast_coverage"), "mohn_rho"),
    "without_survey": "refits",
    "profile": "profile",
    "self_test": "self_test",
}


def checklist(diagnostics: pd.DataFrame, pareto_k_limit: float = MAX_PARETO_K) -> pd.DataFrame:
    """A check that has no meaning for this model is left out."""
    rows, done = [], set(diagnostics["check"])
    for check, (title, threshold, remedy) in _CHECKS.items():
        own = diagnostics[diagnostics["check"] == check]
        if len(own) or (check in _AWAITS and _AWAITS[check] not in done):
            flagged = own[own["verdict"] != PASS]
            finding = "; ".join(f"{row.quantity}: {row.value:.3g}" for row in flagged.itertuples())
            threshold = threshold.format(pareto_k=pareto_k_limit)
            rows.append(
                (check, title, max(own["verdict"], key=VERDICTS.index, default=NOT_RUN), finding, threshold, remedy)
            )
    return pd.DataFrame(rows, columns=["check", "title", "verdict", "finding", "threshold", "remedy"]).assign(unit="")
