"""The synthesis model's joint density in PyMC: the observations, given the stock."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from assess.biology.arrays import Tensor
from assess.models import densities
from assess.models.builder import Builder, Values
from assess.models.synthesis.series import Series, by_composition, exposure, stacked
from assess.models.synthesis.spec import SynthesisSpec

# Keeps the log of an expected value finite in a cell that is then masked out.
_FLOOR = 1e-30


class Likelihood:
    """Arrays are by (series, year) or (series, year, age), with the fleets first."""

    def __init__(self, spec: SynthesisSpec, builder: Builder, values: Values) -> None:
        self.spec, self.data, self.values = spec, builder.data, values
        self.series = list(spec.series.values())

    def add(self, numbers: Tensor, total_mortality: Tensor, selectivity: Tensor, log_fishing: Tensor) -> None:
        timing = self.data([one.timing or 0 for one in self.series])[:, None, None]
        averaged = self.data([one.timing is None for one in self.series])[:, None, None]
        seen = numbers * selectivity * exposure(total_mortality, timing, averaged, pt)
        log_scale, sd = pt.concatenate([log_fishing, self._log_catchability()]), self._sd()
        self._add_totals(seen, log_scale, sd)
        for kind, members in by_composition(self.spec.series).items():
            rows = np.array([list(self.spec.series).index(one.name) for one in members])
            expected = seen if len(members) == len(self.series) else seen[rows]
            if ((age_counts := stacked(members, "age_counts")) != 1).any():
                expected = expected * self.data(age_counts)
            if self.spec.ageing_error is not None:
                expected = (expected[..., None] * self.data(self.spec.ageing)).sum(axis=-2)
            if kind == "lognormal":
                density = self._lognormal(members, pt.log(expected + _FLOOR) + log_scale[rows, :, None], sd[rows])
            else:
                density = self._counts(members, expected)
            pm.Potential(f"{kind}_ages", density)

    def _log_catchability(self) -> Tensor:
        indices = self.spec.stock.indices
        groups = [group for index in indices for group in index.catchabilities]
        # A year with no value may name no vessel, and takes any.
        chosen = [[groups.index(group) if group in groups else 0 for group in index.groups] for index in indices]
        return pt.log(self.values.stack([f"catchability[{group}]" for group in groups]))[np.array(chosen)]

    def _sd(self) -> Tensor:
        """An index's estimated error adds to its known one; a catch's stands in where none is known."""
        known, names, fleets = stacked(self.series, "known_sd"), self.spec.error_names, len(self.spec.stock.fleets)
        applies = np.array([[name is not None] for name in names]) & (
            (known == 0) | (np.arange(len(names)) >= fleets)[:, None]
        )
        estimated = self.values.stack([name or str(names[-1]) for name in names])
        known = np.where(applies | (known > 0), known, 1)
        return pt.sqrt(self.data(applies) * estimated[:, None] ** 2 + self.data(known**2))

    def _add_totals(self, seen: Tensor, log_scale: Tensor, sd: Tensor) -> None:
        expected = pt.log((seen * self.data(stacked(self.series, "counts"))).sum(axis=-1) + _FLOOR) + log_scale
        observed = self.data(np.log(np.nan_to_num(stacked(self.series, "total"), nan=1)))
        censored = stacked(self.series, "censored")
        density = self.data(stacked(self.series, "total_fitted") - censored) * densities.normal(observed, expected, sd)
        if censored.any():
            density += self.data(censored) * pm.logcdf(pm.Normal.dist(expected, sd), observed)
        pm.Potential("totals", density)

    def _counts(self, members: list[Series], expected: Tensor) -> Tensor:
        aged, sizes = stacked(members, "aged"), stacked(members, "sample_size")
        counts = stacked(members, "shares") * sizes[..., None]
        # A year with no sample keeps all its ages, so that its shares are defined; its counts are zero.
        within = expected * self.data(np.where(aged.any(axis=-1, keepdims=True), aged, 1))
        shares = within / within.sum(axis=-1, keepdims=True) + _FLOOR
        if members[0].composition == "multinomial":
            return self.data(counts) * pt.log(shares)
        concentration = self.values.stack([f"concentration[{one.name}]" for one in members])[:, None]
        concentration = concentration * self.data(stacked(members, "relative_sample_size"))
        return densities.dirichlet_multinomial(self.data(counts), shares, self.data(counts.sum(axis=-1)), concentration)

    def _lognormal(self, members: list[Series], expected: Tensor, shared_sd: Tensor) -> Tensor:
        youngest_sd, older_sd = (
            self.values.stack([f"{kind}[{one.name}]" for one in members])[:, None, None]
            for kind in ("youngest_age_sd", "age_sd")
        )
        own_sd = older_sd + (youngest_sd - older_sd) * self.data(stacked(members, "youngest")[:, None])
        residual = self.data(np.log(np.nan_to_num(stacked(members, "at_age"), nan=1))) - expected
        return densities.normal_with_shared_error(residual, self.data(stacked(members, "aged")), own_sd, shared_sd)
