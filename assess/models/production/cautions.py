"""Reasons to doubt a production model's fit, however well it converged."""

import numpy as np
import xarray as xr

from assess.biology.arrays import Floats
from assess.biology.production import WITH_THRESHOLD
from assess.inference.convergence import scalars
from assess.models.production.spec import ProductionSpec
from assess.models.production.step import HEAVY_CATCH
from assess.stock.production_population import ProductionPopulation

# A smoothed index that spans less than this factor has no contrast; one that never turns by the other goes one way.
_LEAST_RANGE, _LEAST_TURN = 1.5, 1.3
_SMOOTHING = 5
# A posterior interval this wide, as a share of the prior's, has learnt little.
_UNINFORMED = 0.7
_MEANINGS = {
    "carrying_capacity": "the carrying capacity",
    "f_msy": "F at MSY",
    "intrinsic_rate": "the intrinsic rate",
    "depletion_msy": "the curve's shape",
    "threshold_depletion": "the threshold",
    "initial_depletion": "the initial depletion",
    "catchability_exponent": "the exponent of catchability",
    "catchability_trend": "the trend in catchability",
}


def cautions(spec: ProductionSpec, posterior: xr.Dataset, population: ProductionPopulation) -> list[str]:
    found = (_contrast(spec), _priors(spec, posterior), _noise(population), _heavy(population), _threshold(population))
    return [text for text in found if text]


def _contrast(spec: ProductionSpec) -> str | None:
    """From the data alone. Levels of different catchability cannot be compared, so their changes are chained."""
    spans, rises, falls = np.exp(np.max([_movement(logs) for logs in _chained(spec)], axis=0))
    if spans < _LEAST_RANGE:
        return (
            f"The data have no contrast: no index, smoothed over {_SMOOTHING} values, varies over {spans:.2f}-fold. "
            "They cannot tell the stock's size or productivity, and its status and MSY come mostly from the priors."
        )
    if min(rises, falls) < _LEAST_TURN:
        return (
            f"The data are a one-way trip: the stock {'falls' if falls > rises else 'rises'}, and no index shows it "
            f"{'recovering' if falls > rises else 'falling'}. A large, slow stock and a small, productive one fit such "
            "data alike, so the capacity, F at MSY and the speed of rebuilding lean on the priors."
        )
    return None


def _chained(spec: ProductionSpec) -> list[Floats]:
    series = []
    for index in spec.stock.indices:
        logs = np.log(np.where(index.positive, index.values, index.detection_limits))[index.used]
        groups, smooth = np.array(index.groups)[index.used], np.zeros(1)
        for group in index.catchabilities:
            own = logs[groups == group]
            width = min(_SMOOTHING, max(len(own) // 2, 1))
            means = np.convolve(own, np.ones(width) / width, "valid")
            smooth = np.concatenate([smooth, smooth[-1] + means - means[0]])
        series.append(smooth)
    return series


def _movement(logs: Floats) -> tuple[float, float, float]:
    """Its range, and its largest rise and fall."""
    return np.ptp(logs), (logs - np.minimum.accumulate(logs)).max(), (np.maximum.accumulate(logs) - logs).max()


def _priors(spec: ProductionSpec, posterior: xr.Dataset) -> str | None:
    draws, ends, resting = scalars(posterior.drop_dims("year")), [0.05, 0.95], []
    for name, parameter in spec.parameters.items():
        if (kind := name.split("[")[0]) in _MEANINGS and not parameter.fixed:
            both = np.array([np.quantile(draws[name], ends), parameter.quantile(ends)])
            ours, theirs = np.ptp(np.log(both) if parameter.lower >= 0 else both, axis=1)
            if ours > _UNINFORMED * theirs:
                resting.append(_MEANINGS[kind])
    if not (resting := list(dict.fromkeys(resting))):
        return None
    listed = " and ".join(filter(None, [", ".join(resting[:-1]), resting[-1]]))
    priors, whose, them = ("priors", "each", "them") if len(resting) > 1 else ("prior", "its", "it")
    return (
        f"The results rest on the {priors} for {listed}: the data leave {whose} interval over {_UNINFORMED:.0%} as "
        f"wide as the prior's. Justify {them}, and try others."
    )


def _noise(population: ProductionPopulation) -> str | None:
    sd, f_msy = np.median(population.curve.sd), np.median(population.production.f_msy)
    if sd < 0.25 or sd < f_msy:
        return None
    return (
        f"Process error, with an SD of {sd:.2f}, moves the stock more in a year than fishing at the MSY rate of "
        f"{f_msy:.2f} does. MSY is the curve's, without that noise; the long-run yield and stock are well under "
        "the curve's, so go by the projections."
    )


def _heavy(population: ProductionPopulation) -> str | None:
    shares = population.taken / population.production.available(population.history["biomass"].T).T
    if (heavy := (shares > HEAVY_CATCH).any(axis=1).mean()) < 0.05:
        return None
    return (
        f"In {heavy:.0%} of the draws some year's catch is over {HEAVY_CATCH:.0%} of the stock and its production. The "
        "model treats that as unlikely, which sets the lower end of the stock's size. Check the catches and priors."
    )


def _threshold(population: ProductionPopulation) -> str | None:
    curve = population.production
    if curve.form not in WITH_THRESHOLD:
        return None
    assert population.next_recruits is not None
    if (under := np.mean(population.next_recruits < curve.shape * curve.capacity)) < 0.05:
        return None
    fate = "declines even unfished" if curve.form == "depensatory" else "produces nothing, and recovers only by luck"
    return (
        f"The chance that the stock starts {population.next_year} under its threshold is {under:.0%}. There it {fate}, "
        "and no catch is sustainable, whatever F at MSY is."
    )
