"""The synthesis model's joint density in PyMC: the observations, given the stock."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from assess.biology.arrays import Floats, Tensor
from assess.models.builder import Builder, Values
from assess.models.operation import LogLikelihood
from assess.models.synthesis import kernel
from assess.models.synthesis.series import COMPOSITIONS, SCATTER, Series
from assess.models.synthesis.spec import SynthesisSpec


def add_observations(
    spec: SynthesisSpec,
    builder: Builder,
    values: Values,
    *,
    numbers: Tensor,
    total_mortality: Tensor,
    before_spawning: Tensor,
    selectivity: Tensor,
    log_fishing: Tensor,
) -> None:
    """The first three are by (year, age), `selectivity` by (curve, age), and `log_fishing` by (fleet, year).

    before_spawning: the mortality that comes before spawning.
    """
    series = list(spec.series.values())
    # A series that has no use for a parameter takes any.
    spare = "recruitment_sd"
    scatter = [[f"{kind}[{one.name}]" for kind in SCATTER.get(one.composition, ())] for one in series]
    density, *_ = LogLikelihood(kernel.log_likelihood, varying=7)(
        numbers,
        total_mortality,
        before_spawning if any(one.at_spawning for one in series) else builder.data(np.empty((0, 0))),
        selectivity,
        pt.concatenate([log_fishing, _log_catchability(spec, values)]),
        pt.sqrt(values.stack(spec.error_names)[:, None] ** 2 + builder.data([one.known_sd**2 for one in series])),
        values.stack([name for own in scatter for name in [*own, spare, spare][:2]]).reshape((len(series), 2)),
        builder.data([_by_series(one) for one in series]),
        *(builder.data(own, name) for name, own in observations(spec).items()),
        builder.data(np.empty((0, 0)) if spec.ageing_error is None else spec.ageing),
    )
    pm.Potential("observations", density)


def observations(spec: SynthesisSpec) -> dict[str, Floats]:
    """As the kernel takes them."""
    series = list(spec.series.values())
    return {
        "by_year": np.array([_by_year(spec, *each) for each in zip(series, spec.curves.membership, strict=True)]),
        "by_age": np.array([_by_age(one) for one in series]),
    }


def _log_catchability(spec: SynthesisSpec, values: Values) -> Tensor:
    """By (index, year)."""
    groups = [group for index in spec.stock.indices for group in index.catchabilities]
    # A year with no value may name no vessel, and takes any.
    chosen = [[groups.index(group) if group in groups else 0 for group in index.groups] for index in spec.stock.indices]
    return pt.log(values.stack([f"catchability[{group}]" for group in groups]))[np.array(chosen)]


def _by_series(one: Series) -> list[float]:
    """Its timing, its kind of composition, and the youngest age in that."""
    timing = kernel.SPAWNING if one.at_spawning else kernel.AVERAGE if one.timing is None else one.timing
    return [timing, COMPOSITIONS.index(one.composition), int(one.youngest.argmax())]


def _by_year(spec: SynthesisSpec, one: Series, curves: np.ndarray) -> Floats:
    """Its selectivity curve; how its total is fitted; the log total; and its relative sample size, or zero."""
    seen = ~spec.withheld.hides(spec.stock, np.isfinite(one.total) | one.aged.any(axis=1), one.name)
    state = np.where(one.censored, kernel.CENSORED, kernel.FITTED) * one.total_fitted * seen
    return np.stack([curves, state, np.nan_to_num(np.log(one.total)), one.relative_sample_size * seen], axis=-1)


def _by_age(one: Series) -> Floats:
    """What an animal adds to the total and to the composition; and the log value, or the count in the sample."""
    observed = np.log(one.at_age) if one.composition == "lognormal" else one.shares * one.sample_size[:, None]
    return np.stack([one.counts, one.age_counts, np.where(one.aged, observed, -np.inf)], axis=-1)
