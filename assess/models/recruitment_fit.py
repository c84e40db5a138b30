"""A stock–recruit curve fitted to each draw of a reconstruction, which it does not feed back into.

The equations and priors are those of the synthesis model.
"""

import numpy as np

from assess.biology import recruitment as curves
from assess.biology.arrays import Floats
from assess.inference.ensemble import draw_each
from assess.models.spec import ModelSpec

MIN_RECRUITMENTS = 3
_NAMES = ("unfished_recruitment", "compensation", "steepness", "recruitment_sd", "autocorrelation")
# Fewer draws than this are repeated, so that the sampler has walkers enough to learn from and to check.
_MIN_WALKERS = 1600
_GROUPS = 4
# Each prior is tabulated against a standard normal variable, which is what the sampler moves.
_SCORES = np.linspace(-7.5, 7.5, 3001)


def fit_recruitment(
    spec: ModelSpec,
    *,
    years: np.ndarray,
    spawners: Floats,
    recruits: Floats,
    unfished_per_recruit: Floats,
    chains: int,
    rng: np.random.Generator,
) -> tuple[dict[str, Floats], bool]:
    """One posterior draw for each draw of the inputs, or the medians if there is only one; and whether it converged.

    years: of the recruitments; there may be gaps.
    spawners, recruits: by (draw, year), with each recruitment beside its parents.
    unfished_per_recruit: spawning output, by draw.
    chains: how many the draws form, end to end. Each is sampled apart, so that R-hat can show a failure here.
    """
    from scipy.special import ndtr

    draws, groups = len(recruits), chains if chains > 1 else _GROUPS
    per_group = -(-max(draws, _MIN_WALKERS) // groups)
    own = draws // chains
    source = (np.arange(chains)[:, None] * own + np.arange(per_group * groups // chains) % own).ravel()
    parameters = [spec.parameters[name] for name in _NAMES if name in spec.parameters]
    tables = {p.name: p.quantile(ndtr(_SCORES)) for p in parameters if not p.fixed}
    relative = (spawners / unfished_per_recruit[:, None])[source]
    log_survival = np.log(recruits[source] / relative)
    gaps = np.diff(years)

    def named(scores: Floats) -> dict[str, Floats]:
        values = {p.name: np.full(len(scores), p.prior) for p in parameters if p.fixed}
        return values | {name: np.interp(z, _SCORES, tables[name]) for name, z in zip(tables, scores.T, strict=True)}

    def on_both_scales(values: dict[str, Floats]) -> dict[str, Floats]:
        if "steepness" in values:
            return values | {"compensation": curves.compensation_from_steepness(spec.recruitment, values["steepness"])}
        return values | {"steepness": curves.steepness_from_compensation(spec.recruitment, values["compensation"])}

    def log_density(scores: Floats, rows: np.ndarray) -> Floats:
        values = {name: column[:, None] for name, column in on_both_scales(named(scores)).items()}
        sd, depletion = values["recruitment_sd"], relative[rows] / values["unfished_recruitment"]
        errors = log_survival[rows] - curves.log_relative_survival(spec.recruitment, depletion, values["compensation"])
        errors -= curves.mean_anomaly(sd, spec.bias_correction)
        density = -len(years) * np.log(sd[:, 0]) - 0.5 * (scores**2).sum(axis=1)
        if spec.autocorrelated:
            distinct, position, counts = np.unique(gaps, return_inverse=True, return_counts=True)
            rho = values["autocorrelation"] ** distinct
            errors[:, 1:] = (errors[:, 1:] - rho[:, position] * errors[:, :-1]) / np.sqrt(1 - rho**2)[:, position]
            density -= 0.5 * np.log1p(-(rho**2)) @ counts
        density -= 0.5 * np.einsum("dy,dy->d", errors, errors) / sd[:, 0] ** 2
        return np.where(np.isfinite(density) & (np.abs(scores) < _SCORES[-1]).all(axis=1), density, -np.inf)

    scores, converged = np.empty((len(source), 0)), True
    if tables:
        # A proposal at the very end of a prior's range may have no density.
        with np.errstate(all="ignore"):
            scores, converged = draw_each(log_density, len(source), len(tables), groups, rng)
    kept = np.median(scores, axis=0, keepdims=True) if draws == 1 else scores[np.unique(source, return_index=True)[1]]
    values = on_both_scales(named(kept))
    return values | {"unfished_spawners": values["unfished_recruitment"] * unfished_per_recruit}, converged
