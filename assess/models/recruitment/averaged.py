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
from assess.stock.pairs import PairedStocks, Pairs
from assess.stock.population import Population
from assess.stock.recruitment import AveragedRecruitment
from assess.stock.units import conversion

_TRIES = 50
_NOTABLY_DOOMED, _MOST_DOOMED = 0.05, 0.5
# Where a table and an assessment have the same years, they are refused or warned of if they differ by these factors.
_MOST_APART, _NOTABLY_APART = 5.0, 1.25


@dataclass(frozen=True)
class Future:
    """By draw: a curve at today's productivity, and the variation about it, which includes that of covariates.

    changed: productivity was different in the past.
    """

    curve: GeneralCurve
    sd: Floats
    autocorrelation: Floats
    partial_autocorrelation: Floats
    drift_sd: Floats
    changed: bool

    @classmethod
    def of(cls, members: Sequence[StockCurve], weights: Floats, rng: np.random.Generator) -> Self:
        """Each draw takes one member, with the chance of its weight."""
        first, count, pairs = members[0], len(members[0].values), len(members[0].series.pairs)
        chosen = mixed(weights, count, rng), np.arange(count)
        values = np.array([member.values for member in members])[chosen]
        curve = GeneralCurve(*np.array([member.curve for member in members]).transpose(0, 2, 1)[chosen].T)
        covariates, design, drift = len(first.series.pairs.covariates), first.series.design, values[:, kernel.DRIFT]
        effects = design[:, :covariates] @ values[:, kernel.EFFECTS :][:, :covariates].T
        # Covariates are taken to go on varying as they have, with the same runs of good and bad years.
        added, *lagged = ((effects[lag:] * effects[: len(effects) - lag]).sum(axis=0) / pairs for lag in range(3))
        rho, variance = values[:, kernel.AUTOCORRELATION], values[:, kernel.SD] ** 2
        own = rho, rho**2 + values[:, kernel.PARTIAL] * (1 - rho**2)
        one, two = ((variance * x + y) / (variance + added) for x, y in zip(own, lagged, strict=True))
        curve = curve._replace(scale=curve.scale + first.bias_correction * added / 2)
        changed = bool(drift.any() or design[:, covariates:].any())
        return cls(curve, np.sqrt(variance + added), one, (two - one**2) / (1 - one**2), drift, changed)

    def take(self, draws: np.ndarray) -> "Future":
        by_draw = {name: values[draws] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return replace(self, curve=self.curve.take(draws), **by_draw)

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

    def matched_to(self, population: Population, pairs: Pairs, rng: np.random.Generator) -> tuple["Future", float]:
        """From the draws of a table's curves, a plausible one in the population's units for each of its own.

        Also the chance that the unfished stock would die out, before those curves are passed over.
        """
        own = replace(self, curve=self.curve.rescaled(*unit_factors(pairs, population)))
        chosen = rng.integers(len(self.sd), size=len(population))
        doomed = np.mean(own.curve.take(chosen).log_best_survival + np.log(unfished_per_recruit(population)) <= 0)
        for _ in range(_TRIES):
            chosen = np.where(
                own.take(chosen).plausible(population), chosen, rng.integers(len(self.sd), size=len(chosen))
            )
        return own.take(chosen), float(doomed)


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
            _warn(f"The table's {name} ({unit}) are taken to be in the assessment's unit ({wanted}).")
        factors.append(factor or 1.0)
        ours, theirs = ours[np.isin(pairs.years, years)], np.median(theirs, axis=0)[np.isin(years, pairs.years)]
        ratio = np.median(factors[-1] * ours / theirs) if compare and len(ours) else 1.0
        require(
            1 / _MOST_APART < ratio < _MOST_APART,
            f"in the same years, the table's {name} are {ratio:.3g} times the assessment's, which are in {wanted}. "
            "Check the unit in the header.",
        )
        if abs(np.log(ratio)) > np.log(_NOTABLY_APART):
            _warn(
                f"In the same years, the table's {name} are {ratio:.2g} times the assessment's. The stock's past and "
                "its future are then on different scales, which shifts MSY and every projection."
            )
    if compare and not np.isin(pairs.years, years).any():
        _warn("The table and the assessment have no year class in common, so nothing shows that their scales agree.")
    return factors[0], factors[1]


def require_same_age(table: PairedStocks, population: Population) -> None:
    require(
        table.recruit_age in (0, population.recruit_age),
        f"the table's recruits are of age {table.recruit_age}, and the assessment's of age {population.recruit_age}",
    )


def check_doomed(chance: float) -> None:
    """Projections and reference points need an unfished state, so they suppose that the stock has one."""
    found = f"the chance is {chance:.0%} that the stock would die out even unfished"
    require(
        chance <= _MOST_DOOMED,
        f"under these curves {found}, so there are no reference points. Check the units. If productivity has truly "
        "collapsed, project the assessment with 'empirical' recruitment from the recent years.",
    )
    if chance >= _NOTABLY_DOOMED:
        _warn(f"Under these curves {found}. The results leave that out, and so are too hopeful.")


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=5)
