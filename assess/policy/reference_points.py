"""Reference points, found for each draw; docs/reference-points.md defines them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import require, require_choice
from assess.policy import production
from assess.policy.equilibrium import MAX_F, Curves, YieldOf, equilibrium, has_equilibrium, per_recruit
from assess.projection.changed_population import last_change, of_fishery, with_biology
from assess.projection.changes import Change
from assess.stock.display import Shown
from assess.stock.ensemble import Ensemble
from assess.stock.population import Population
from assess.stock.production_population import ProductionPopulation
from assess.stock.summary import INTERVAL, summarise, summarise_defined

SPR = (0.2, 0.3, 0.4)
_NEAR_MSY = 0.95
MSY_RATES = ("f_msy", "f_msy_lower", "f_msy_upper")
_AT_MSY = {"harvest_rate_msy": "harvest_rate", "biomass_msy": "biomass", "ssb_msy": "ssb", "depletion_msy": "depletion"}
_UNFISHED = ("numbers", "biomass", "vulnerable", "ssb", "spawners", "recruits")
_CURVE_DRAWS = 2000


def is_per_recruit(name: str) -> bool:
    return name in ("f_0.1", "f_max", "f_med") or name.startswith(("f_spr_", "ssb_spr_"))


def quantities(spr: Sequence[float] = SPR) -> dict[str, str]:
    """The name of every reference point, and the quantity of which it is a level."""
    return {
        "msy": "catch_biomass",
        **dict.fromkeys(MSY_RATES, "fishing_mortality"),
        **_AT_MSY,
        **{f"unfished_{quantity}": quantity for quantity in _UNFISHED},
        **dict.fromkeys(("f_0.1", "f_max", "f_med", *(f"f_spr_{100 * r:g}" for r in spr)), "fishing_mortality"),
        **{f"ssb_spr_{100 * ratio:g}": "ssb" for ratio in spr},
    }


def quantities_of(population: Population, spr: Sequence[float] = SPR) -> dict[str, str]:
    """Those that have a meaning for it."""
    if isinstance(population, ProductionPopulation):
        return production.quantities(population.production)
    if isinstance(population, Ensemble):
        own = [quantities_of(each, spr) for each in population.members.values()]
        if any(each.has_ages for each in population.members.values()):
            own = [names | {alias: quantities()[alias] for alias in production.ALIASES} for names in own]
        shared = {name: of for name, of in own[0].items() if all(name in names for names in own)}
        return {name: of for name, of in shared.items() if of not in population.unshared}
    return quantities(spr)


@dataclass(frozen=True, repr=False)
class ReferencePoints(Shown):
    """`points[name]` is by draw. An F is infinite where it is never reached, and NaN where the draw can bear no
    fishing or the population lacks what the point needs. Either way the draw's other quantities there are NaN."""

    population: Population
    _by_name: dict[str, Floats]
    spr: Sequence[float]
    _yield_of: YieldOf

    def __getitem__(self, name: str) -> Floats:
        require(self.population.has_ages or not is_per_recruit(name), production.NEEDS_AGES.format(name))
        if isinstance(self.population, Ensemble) and (of := quantities().get(name)) in self.population.unshared:
            self.population.require_stated(of)
        require_choice("reference point", name, self._by_name)
        return self._by_name[name]

    @property
    def overfishing_level(self) -> Floats:
        """Each draw's F_MSY; zero for one that cannot replace itself."""
        return np.where(np.isnan(self["f_msy"]), 0, self["f_msy"])

    def ranked(self, name: str) -> Floats:
        """By draw, for summaries. An F is zero where the draw is past it with no fishing, and infinite where it is
        never reached. Leaving out either would bias a median."""
        values = self[name]
        if name not in (*MSY_RATES, "f_med") or not np.isfinite(values).any():
            return values
        if name == "f_med":
            return np.where(np.isnan(values), 0, values)
        if name == "f_msy_upper":
            values = np.where(np.isposinf(self["f_msy"]), np.inf, values)
        return np.where(np.isnan(self["f_msy"]), 0, values)

    def median(self, name: str) -> float:
        """Of the `ranked` draws, most of which must have this point."""
        defined = np.isfinite(self[name])
        require(defined.mean() > 0.5, f"{name} is undefined in {1 - defined.mean():.0%} of the draws, so has no value")
        return summarise_defined(self.ranked(name))["median"]

    def table(self, interval: float = INTERVAL) -> pd.DataFrame:
        """`undefined` is the share of draws that lack each point. The summaries are of the `ranked` draws."""
        rows = []
        for name, quantity in quantities_of(self.population, self.spr).items():
            defined, summary = np.isfinite(self[name]), summarise_defined(self.ranked(name), interval)
            unit = self.population.unit(quantity)
            rows.append({"name": name, **summary, "unit": unit, "undefined": 1 - defined.mean()})
        return pd.DataFrame(rows)

    def _in_brief(self) -> str:
        return f"{len(quantities_of(self.population, self.spr))} points, for each of {len(self.population):,} draws"

    def _shown_table(self) -> pd.DataFrame:
        return self.table()

    def yield_curve(self, interval: float = INTERVAL) -> pd.DataFrame:
        """Equilibrium yield by weight, from no fishing to well past F_MSY."""
        levels, few = self._levels("f_msy")
        if isinstance(few, ProductionPopulation):
            caught = [level * few.production.equilibrium(level) * few.production.capacity for level in levels]
        else:
            curves = Curves(few, self._yield_of)
            caught = [curves.at(curves.sustained_yield, level) for level in levels]
        summary = summarise(np.transpose(caught), interval)
        return pd.DataFrame({"fishing_mortality": levels, **summary, "unit": few.units.biomass})

    def per_recruit(self, interval: float = INTERVAL) -> pd.DataFrame:
        """`yield` and `spawners` per recruit, and the second's share of its unfished value, `spr`; by F."""
        levels, few = self._levels("f_0.1", "f_max", f"f_spr_{100 * min(self.spr):g}")
        curves, numbers = Curves(few, self._yield_of), few.units.numbers
        caught, spawners = (
            np.transpose([curves.at(function, level) for level in levels])
            for function in (curves.yield_per_recruit, curves.spawners_per_recruit)
        )
        shown = (
            ("yield", caught, f"{few.units.biomass} / {numbers}"),
            ("spawners", spawners, f"{few.unit('spawners')} / {numbers}"),
            ("spr", spawners / np.maximum(spawners[:, :1], np.finfo(float).tiny), "proportion"),
        )
        return pd.concat(
            pd.DataFrame({"quantity": name, "fishing_mortality": levels, **summarise(values, interval), "unit": unit})
            for name, values, unit in shown
        )

    def _levels(self, *names: str) -> tuple[Floats, Population]:
        """An axis of F that reaches past these points, and enough draws for a figure."""
        require(not isinstance(self.population, Ensemble), "an ensemble has no curves by F; each of its members has")
        defined = [self[name][np.isfinite(self[name])] for name in names]
        top = max((1.5 * np.quantile(each, 0.9) for each in defined if len(each)), default=MAX_F)
        draws = np.arange(0, len(self.population), max(len(self.population) // _CURVE_DRAWS, 1))
        return np.linspace(0, min(top, MAX_F), 61), self.population.take(draws)


def reference_points(
    population: Population,
    *,
    spr: Sequence[float] = SPR,
    yield_of: YieldOf = "catch",
    biology: Mapping[str, Change] | None = None,
    year: int | None = None,
) -> ReferencePoints:
    """spr: the shares of unfished spawning per recruit whose F is wanted.

    yield_of: "catch", which includes dead discards, or "landings".
    biology: changes to the population's biology, as in a projection, without their noise. The unfished stock
        stays the population's own, as depletion does, except for how much of it is vulnerable.
    year: the projected year whose changes count; by default the first.
    """
    fitted, biology, year = population, biology or {}, population.next_year if year is None else year
    population = with_biology(fitted, biology, year)
    require(len(spr) and all(0 < ratio < 1 for ratio in spr), "spr must be shares between 0 and 1; write 0.4 for 40%")
    require_choice("yield_of", yield_of, ("catch", "landings"))
    if isinstance(population, Ensemble):
        assert isinstance(fitted, Ensemble)
        own = [
            reference_points(each, spr=spr, yield_of=yield_of, biology=biology, year=year)
            for each in fitted.members.values()
        ]
        if yield_of == "landings":
            population.require_stated("landings")
        names = quantities_of(population, spr)
        if not any(each.has_ages for each in population.members.values()):
            names |= {alias: names[name] for alias, name in production.ALIASES.items()}
        found = {name: population.gathered([each[name] for each in own], of) for name, of in names.items()}
        return ReferencePoints(population, found, sorted(set(spr)), yield_of)
    if isinstance(population, ProductionPopulation):
        return ReferencePoints(population, production.points(population.production, _NEAR_MSY), spr, yield_of)
    spr, curves = sorted(set(spr)), Curves(population, yield_of)
    found = dict.fromkeys(quantities(spr), np.full(len(population), np.nan))
    if has_equilibrium(population):
        found |= _of_per_recruit(population, curves, spr)
        if population.recruitment:
            found |= _of_curve(population, curves)
    if fitted.recruitment and has_equilibrium(fitted):
        found |= _unfished(with_biology(fitted, of_fishery(biology), year))
    return ReferencePoints(population, found, spr, yield_of)


class PointsByYear:
    """The reference points under each projected year's biology. Years that are alike share theirs."""

    def __init__(
        self,
        population: Population,
        biology: Mapping[str, Change],
        spr: Sequence[float] = SPR,
        yield_of: YieldOf = "catch",
    ) -> None:
        self.population, self._biology, self._spr, self._yield_of = population, biology, spr, yield_of
        self._found: dict[int | None, ReferencePoints] = {}

    def __call__(self, year: int) -> ReferencePoints:
        return self._since(last_change(self._biology, year, self.population.next_year))

    @property
    def fitted(self) -> ReferencePoints:
        """With no change to the biology."""
        return self._since(None)

    def _since(self, year: int | None) -> ReferencePoints:
        if year not in self._found:
            biology = None if year is None else self._biology
            self._found[year] = reference_points(
                self.population, spr=self._spr, yield_of=self._yield_of, biology=biology, year=year
            )
        return self._found[year]


def _of_per_recruit(population: Population, curves: Curves, spr: Sequence[float]) -> dict[str, Floats]:
    slopes, spawners = curves.on_grid(curves.slope), curves.on_grid(curves.spawners_per_recruit)
    found = {
        "f_0.1": curves.falls_to(curves.slope, slopes, np.where(slopes[0] > 0, 0.1 * slopes[0], np.nan)),
        "f_max": curves.peak(curves.yield_per_recruit, curves.on_grid(curves.yield_per_recruit)),
    }
    parents, recruits = (each[:, population.informed] for each in (population.parents, population.offspring))
    if parents.size:
        found["f_med"] = curves.falls_to(
            curves.spawners_per_recruit, spawners, 1 / np.median(recruits / parents, axis=1)
        )
    for ratio in spr:
        level = found[f"f_spr_{100 * ratio:g}"] = curves.falls_to(
            curves.spawners_per_recruit, spawners, ratio * spawners[0]
        )
        if parents.size:
            ssb = curves.at(lambda rate, _: per_recruit(population, rate[:, None])["ssb"][:, 0], level)
            found[f"ssb_spr_{100 * ratio:g}"] = ssb * recruits.mean(axis=1)
    return found


def _of_curve(population: Population, curves: Curves) -> dict[str, Floats]:
    on_grid = curves.on_grid(curves.sustained_yield)
    f_msy = curves.peak(curves.sustained_yield, on_grid)
    msy, defined = curves.at(curves.sustained_yield, f_msy), np.isfinite(f_msy)
    lower = np.full(len(population), np.nan)
    lower[defined] = curves.root(curves.sustained_yield, _NEAR_MSY * msy, 0 * f_msy[defined], f_msy[defined], defined)
    at_msy = equilibrium(population, np.where(defined, f_msy, 0)[:, None])
    return {
        "msy": msy,
        "f_msy": f_msy,
        "f_msy_lower": lower,
        "f_msy_upper": curves.falls_to(curves.sustained_yield, on_grid, _NEAR_MSY * msy, f_msy),
        **{name: np.where(defined, at_msy[quantity][:, 0], np.nan) for name, quantity in _AT_MSY.items()},
    }


def _unfished(population: Population) -> dict[str, Floats]:
    totals = equilibrium(population, np.zeros((len(population), 1)))
    viable = totals["recruits"][:, 0] > 0
    return {f"unfished_{quantity}": np.where(viable, totals[quantity][:, 0], np.nan) for quantity in _UNFISHED}
