"""The weighted mixture of a stock's curves, and a population that recruits from it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.general_curve import GeneralCurve
from assess.errors import InputWarning, require
from assess.models.recruitment import kernel
from assess.models.recruitment.curve_draws import StockCurve, implausibility
from assess.models.recruitment.series import unfished_per_recruit
from assess.stock.pairs import Pairs
from assess.stock.population import Population
from assess.stock.recruitment import AveragedRecruitment
from assess.stock.units import conversion

_TRIES = 50
# Where a table and an assessment have the same years, they may differ by this factor.
_MOST_APART = 5.0


@dataclass(frozen=True)
class Future:
    """By draw: a curve at today's productivity, and the variation about it, which includes that of covariates."""

    curve: GeneralCurve
    sd: Floats
    autocorrelation: Floats
    partial_autocorrelation: Floats

    @classmethod
    def of(cls, members: Sequence[StockCurve], weights: Floats, rng: np.random.Generator) -> Self:
        """Each draw takes one member, with the chance of its weight."""
        first, count = members[0], len(members[0].values)
        chosen = mixed(weights, count, rng), np.arange(count)
        values = np.array([member.values for member in members])[chosen]
        curve = GeneralCurve(*np.array([member.curve for member in members]).transpose(0, 2, 1)[chosen].T)
        covariates = len(first.series.pairs.covariates)
        effects = values[:, kernel.EFFECTS :][:, :covariates] @ first.series.design[first.series.rows, :covariates].T
        added, variance = effects.var(axis=1), values[:, kernel.SD] ** 2
        # Covariates are taken to vary independently from year to year, which dilutes the autocorrelations.
        rho, share = values[:, kernel.AUTOCORRELATION], variance / (variance + added)
        one, two = share * rho, share * (rho**2 + values[:, kernel.PARTIAL] * (1 - rho**2))
        curve = curve._replace(scale=curve.scale + first.bias_correction * added / 2)
        return cls(curve, np.sqrt(variance + added), one, (two - one**2) / (1 - one**2))

    def take(self, draws: np.ndarray) -> "Future":
        return Future(self.curve.take(draws), *(values[draws] for values in list(vars(self).values())[1:]))

    def plausible(self, population: Population) -> np.ndarray:
        largest = population.history["spawners"].max(axis=1)
        return implausibility(self.curve, np.log(unfished_per_recruit(population)), np.log(largest)) < 0

    def given_to(self, population: Population, bias_correction: bool) -> Population:
        """Draw for draw. Those that would have no unfished state are left out."""
        kept = np.flatnonzero(self.plausible(population))
        require(len(kept) > len(population) / 2, "under these curves, even the unfished stock would die out")
        own, population = self.take(kept), population.take(kept)
        lifetime = unfished_per_recruit(population)
        unfished = own.curve.equilibrium(lifetime)
        recruitment = AveragedRecruitment(
            curve="averaged",
            on_eggs=population.on_eggs,
            bias_correction=bias_correction,
            unfished_recruitment=unfished / lifetime,
            unfished_spawners=unfished,
            compensation=np.where(own.curve.power == 1, np.exp(own.curve.scale) * lifetime, np.nan),
            **own.curve._asdict(),
            **{name: values for name, values in vars(own).items() if name != "curve"},
        )
        return replace(population, recruitment=recruitment)

    def matched_to(self, population: Population, pairs: Pairs, rng: np.random.Generator) -> "Future":
        """From the draws of a table's curves, one in the population's units for each of its own."""
        own = replace(self, curve=self.curve.rescaled(*unit_factors(pairs, population)))
        chosen = rng.integers(len(self.sd), size=len(population))
        for _ in range(_TRIES):
            chosen = np.where(
                own.take(chosen).plausible(population), chosen, rng.integers(len(self.sd), size=len(chosen))
            )
        return own.take(chosen)


def mixed(weights: Floats, count: int, rng: np.random.Generator) -> np.ndarray:
    """Positions among `weights`, as near to their proportions as can be, in a random order."""
    return rng.permutation(np.searchsorted(np.cumsum(weights)[:-1], (np.arange(count) + 0.5) / count))


def unit_factors(pairs: Pairs, population: Population, compare: bool = True) -> tuple[float, float]:
    """What puts a table's spawners and recruits in a population's units. compare: refuse amounts far from its own."""
    require(len(population.ages) > 1 and len(population.years), "the assessment needs ages and a history")
    years, factors = population.years[: population.parents.shape[1]], []
    for name, unit, ours, theirs in (
        ("spawners", pairs.spawners_unit, pairs.spawners, population.parents),
        ("recruits", pairs.recruits_unit, pairs.recruits, population.offspring),
    ):
        wanted = population.unit(name)
        factor = 1.0 if unit == wanted else conversion(unit, wanted)
        if factor is None:
            message = f"The table's {name} ({unit}) are taken to be in the assessment's unit ({wanted})."
            warnings.warn(message, InputWarning, stacklevel=4)
        factors.append(factor or 1.0)
        ours, theirs = ours[np.isin(pairs.years, years)], np.median(theirs, axis=0)[np.isin(years, pairs.years)]
        ratio = np.median(factors[-1] * ours / theirs) if compare and len(ours) else 1.0
        require(
            1 / _MOST_APART < ratio < _MOST_APART,
            f"in the same years, the table's {name} are {ratio:.3g} times the assessment's, which are in {wanted}. "
            "Check the unit in the header.",
        )
    return factors[0], factors[1]
