"""What the data told of each parameter, and which they cannot tell apart."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
import scipy
from scipy.special import ndtri

from assess.biology.arrays import Floats
from assess.diagnostics.findings import Checked, Finding, verdict
from assess.models.priors import Parameter

_UNINFORMED, _PRIOR_TAIL, _CONFOUNDED = 0.8, 0.01, 0.8
_PAIRS_LISTED, _PAIRS_DRAWN, _POINTS = 6, 3, 400


def check_learning(parameters: Mapping[str, Parameter], draws: Mapping[str, Floats]) -> Checked:
    """Draws are put on the scale on which their prior is a standard normal, so that any family is judged alike."""
    findings = []
    for name, parameter in parameters.items():
        if not parameter.fixed:
            scores = ndtri(parameter.cdf(draws[name]).clip(1e-12, 1 - 1e-12))
            place = float(np.median(parameter.cdf(draws[name])))
            # One that has moved far has been told something, however wide it is.
            kept = scores.std() > _UNINFORMED and abs(np.median(scores)) < 1
            findings.append(Finding("uninformed", name, scores.std(), verdict(kept)))
            findings.append(Finding("prior_conflict", name, place, verdict(min(place, 1 - place) < _PRIOR_TAIL)))
    return Checked(findings)


def check_confounding(parameters: Mapping[str, Parameter], draws: Mapping[str, Floats]) -> Checked:
    """Catchabilities are left out: they always trade against the stock's size, and so move together.

    So are pairs within selectivity, whose curve is known better than its parameters.
    """
    names = [name for name, own in parameters.items() if not own.fixed and name.partition("[")[0] != "catchability"]
    correlation = (
        np.corrcoef([scipy.stats.rankdata(draws[name]) for name in names]) if len(names) > 1 else np.ones((1, 1))
    )
    pairs = [(names[i], names[j], correlation[i, j]) for i, j in combinations(range(len(names)), 2)]
    pairs = [pair for pair in pairs if not all(name.startswith("selectivity_") for name in pair[:2])]
    if not pairs:
        return Checked()
    pairs.sort(key=lambda pair: -abs(pair[2]))
    pairs = [pair for rank, pair in enumerate(pairs) if rank < _PAIRS_LISTED or abs(pair[2]) > _CONFOUNDED]
    few = slice(None, None, -(-len(draws[names[0]]) // _POINTS))
    points = (
        pd.DataFrame({"parameter": one, "other": other, "value": draws[one][few], "other_value": draws[other][few]})
        for one, other, _ in pairs[:_PAIRS_DRAWN]
    )
    return Checked(
        [Finding("confounding", f"{one} with {other}", r, verdict(abs(r) > _CONFOUNDED)) for one, other, r in pairs],
        {
            "confounded": pd.DataFrame(pairs, columns=["parameter", "other", "correlation"]).assign(unit=""),
            "confounded_draws": pd.concat(points, ignore_index=True).assign(unit=""),
        },
    )
