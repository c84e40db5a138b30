"""The unfished stock and the maximum sustainable yield of an operating model."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.policy import production
from assess.policy.equilibrium import Curves, equilibrium
from assess.policy.measures import lifetime
from assess.policy.surface.trials import Family, fished_years
from assess.projection.course import Course
from assess.projection.recruits.fitted import FittedCurve
from assess.stock.population import Population
from assess.stock.production_population import ProductionPopulation
from assess.stock.summary import summarise_defined

Method: TypeAlias = Literal["equilibrium", "long_run"]

SETTLING_YEARS, AVERAGED_YEARS = 100, 200
_COARSE_RATES, _FINE_RATES, _FEW_REPLICATES, _MOST_REPLICATES = 13, 7, 40, 200
_HIGHEST_F = 5.0


@dataclass(frozen=True)
class Baseline:
    """unfished, at_msy: the stock by draw, in the measure of thresholds.

    msy: in the unit of the catch. rate: the level of fishing that gives it. Each is a median over draws.
    """

    unfished: Floats
    at_msy: Floats
    msy: float
    rate: float

    @property
    def typical_unfished(self) -> float:
        """What a threshold is a share of."""
        return float(np.median(self.unfished))


def suited_method(course: Course, family: Family) -> Method:
    """The population's own equilibrium, unless the future or the policy is one that it does not describe."""
    own = course.conditions
    differs = own.biology or own.seasons or own.density_dependence or not isinstance(own.generator, FittedCurve)
    return "long_run" if (differs and not has_trend(course)) or family.control == "rate" else "equilibrium"


def has_trend(course: Course) -> bool:
    return any(change.trend is not None for change in course.conditions.biology.values())


def at_equilibrium(population: Population, family: Family) -> Baseline:
    if isinstance(population, ProductionPopulation):
        points = production.points(population.production, 1.0)
        return _baseline(*(points[name] for name in ("unfished_biomass", "biomass_msy", "msy", "f_msy")))
    curves = Curves(population, "catch")
    best = curves.peak(curves.sustained_yield, curves.on_grid(curves.sustained_yield))
    rates = np.stack([np.zeros(len(best)), np.where(np.isfinite(best), best, 0)], axis=1)
    totals = equilibrium(population, rates)
    unfished, at_msy = (totals["recruits"] * lifetime(population, family.measure, rates)[0]).T
    at_msy, msy = (np.where(np.isfinite(best), each, np.nan) for each in (at_msy, totals["catch"][:, 1]))
    return _baseline(unfished, at_msy, msy, best)


def in_long_run(course: Course, family: Family) -> Baseline:
    """Means over many years of its futures, with the stock known and no threshold (Zheng 1994, chapter 6).

    One level of fishing serves all draws.
    """
    years = course.years[0] + np.arange(SETTLING_YEARS + AVERAGED_YEARS)
    course = replace(course.exactly(), years=years)
    course = replace(course, conditions=replace(course.conditions, interim=()))
    if family.control == "quota":
        family = replace(family, control="fishing_mortality")

    def yields(rates: Floats, most: int) -> Floats:
        some = course.take(np.unique(np.linspace(0, len(course) - 1, most).astype(int)))
        return _means(some, family, rates)[1].mean(axis=1)

    steps = np.linspace(0, 1, _COARSE_RATES)
    coarse = steps**1.5 if family.control == "rate" else _HIGHEST_F * steps**3
    found = yields(coarse, _FEW_REPLICATES)
    require(found.max() > 0, "no level of fishing gives any yield in the long run")
    best = int(found.argmax())
    fine = np.linspace(coarse[max(best - 1, 0)], coarse[min(best + 1, len(coarse) - 1)], _FINE_RATES)
    rate = float(f"{_peak(fine, yields(fine, _MOST_REPLICATES)):.3g}")
    stock, catch = _means(course, family, np.array([0, rate]))
    count = np.bincount(course.draws, minlength=len(course.population))
    unfished, at_msy, msy = (
        np.bincount(course.draws, each, len(count)) / np.where(count, count, np.nan) for each in (*stock, catch[1])
    )
    return _baseline(unfished, at_msy, msy, np.array([rate]))


def _means(course: Course, family: Family, rates: Floats) -> Floats:
    """The stock and the catch, by (rate, replicate)."""
    copies, name = course.repeated(len(rates)), f"catch_{course.population.units.catch_measure}"
    sums = np.zeros((2, len(copies)))
    for year in islice(fished_years(copies, family, rates.repeat(len(course)), 0.0), SETTLING_YEARS, None):
        sums += year.stock, year.totals[name]
    return sums.reshape(2, len(rates), -1) / AVERAGED_YEARS


def _peak(rates: Floats, yields: Floats) -> float:
    """Of the parabola through the best of evenly spaced rates and its neighbours."""
    best = int(yields.argmax())
    if best in (0, len(rates) - 1):
        return rates[best]
    under, top, over = yields[best - 1 : best + 2]
    return rates[best] + (rates[1] - rates[0]) * (over - under) / (2 * (2 * top - under - over))


def _baseline(unfished: Floats, at_msy: Floats, msy: Floats, rates: Floats) -> Baseline:
    """A draw that lacks a level takes the others' median."""
    levels = []
    for what, values in (("an unfished stock", unfished), *(("an MSY", each) for each in (at_msy, msy, rates))):
        defined = np.isfinite(values) & (values > 0)
        require(defined.any(), f"this population has no such thing as {what}, so thresholds have no yardstick")
        levels.append(np.where(defined, values, np.median(values[defined])))
    # A yield with no peak has its F above all others.
    rate = summarise_defined(np.where(np.isposinf(rates), np.inf, levels[3]))["median"]
    require(np.isfinite(rate), "yield has no peak in most draws, so thresholds have no yardstick")
    return Baseline(levels[0], levels[1], float(np.median(levels[2])), rate)
