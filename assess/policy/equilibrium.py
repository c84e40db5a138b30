"""Each draw's equilibrium under a constant F, and the reference points that follow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_minimum

from assess.biology.arrays import Floats
from assess.biology.mortality import survivorship
from assess.biology.recruitment import equilibrium_depletion
from assess.stock.population import Population, with_ratios
from assess.stock.summary import INTERVAL, summarise

# Yield that still rises at the last of these has no maximum worth the name.
_F_GRID = np.concatenate([[0], np.geomspace(1e-4, 10, 21)])


def equilibrium(population: Population, fishing_mortality: Floats) -> dict[str, Floats]:
    """Totals by (draw, level) for F by (draw, level), with recruitment on the curve."""
    biology, recruitment = population.future, population.recruitment
    total = fishing_mortality[..., None] * biology.selectivity + biology.natural_mortality
    per_recruit = biology.quantities(
        survivorship(total, population.plus_group), fishing_mortality, population.units.quota_measure
    )
    unfished = recruitment.unfished_spawners[:, None]
    ratio = per_recruit["spawners"] * recruitment.unfished_recruitment[:, None] / unfished
    spawners = unfished * equilibrium_depletion(recruitment.curve, ratio, recruitment.compensation[:, None])
    recruits = np.divide(spawners, per_recruit["spawners"], out=np.zeros_like(spawners), where=spawners > 0)
    totals = {name: values * recruits for name, values in per_recruit.items()}
    return with_ratios({**totals, "fishing_mortality": fishing_mortality}, population.units, recruitment)


def _f_msy(population: Population) -> Floats:
    def loss(fishing: Floats, draws: np.ndarray) -> Floats:
        return -equilibrium(population.take(draws), fishing[:, None])["catch_biomass"][:, 0]

    draws = np.arange(len(population))
    best = np.argmin([loss(np.full(len(draws), level), draws) for level in _F_GRID], axis=0)
    defined = (best > 0) & (best < len(_F_GRID) - 1)
    f_msy = np.full(len(draws), np.nan)
    if defined.any():
        bracket = tuple(_F_GRID[best[defined] + offset] for offset in (-1, 0, 1))
        f_msy[defined] = find_minimum(loss, bracket, args=(draws[defined],), tolerances={"xrtol": 1e-6}).x
    # A draw with no yield at any F on the grid can bear no fishing.
    return np.where(best == len(_F_GRID) - 1, np.inf, f_msy)


@dataclass(frozen=True)
class ReferencePoints:
    """`unfished` and `at_msy` hold totals by draw. MSY is by weight.

    `f_msy` is infinite where yield rises without a peak, and NaN where no F gives a yield. In both
    cases the draw's other MSY quantities are NaN.
    """

    population: Population
    f_msy: Floats
    unfished: dict[str, Floats]
    at_msy: dict[str, Floats]

    def overfishing(self, fishing_mortality: Floats) -> np.ndarray:
        """Whether each draw's F is above its own F_MSY."""
        return fishing_mortality > np.where(np.isnan(self.f_msy), 0, self.f_msy)

    def table(self, interval: float = INTERVAL) -> pd.DataFrame:
        """Summaries over the draws in which each point is defined; `undefined` is the share left out."""
        named = {
            "msy": (self.at_msy, "catch_biomass"),
            "f_msy": (self.at_msy, "fishing_mortality"),
            "harvest_rate_msy": (self.at_msy, "harvest_rate"),
            "biomass_msy": (self.at_msy, "biomass"),
            "ssb_msy": (self.at_msy, "ssb"),
            "depletion_msy": (self.at_msy, "depletion"),
        }
        for quantity in ("numbers", "biomass", "vulnerable", "ssb", "spawners", "recruits"):
            named[f"unfished_{quantity}"] = (self.unfished, quantity)
        rows = []
        for name, (totals, quantity) in named.items():
            defined = np.isfinite(totals[quantity])
            summary = summarise(totals[quantity][defined] if defined.any() else np.array([np.nan]), interval)
            unit = self.population.unit(quantity)
            rows.append({"name": name, **summary, "unit": unit, "undefined": 1 - defined.mean()})
        return pd.DataFrame(rows)

    def yield_curve(self, interval: float = INTERVAL) -> pd.DataFrame:
        """Equilibrium yield by weight, from no fishing to well past F_MSY."""
        defined = self.f_msy[np.isfinite(self.f_msy)]
        top = 1.5 * np.quantile(defined, 0.9) if len(defined) else _F_GRID[-1]
        levels = np.linspace(0, top, 41)
        catches = [
            equilibrium(self.population, np.full((len(self.population), 1), level))["catch_biomass"][:, 0]
            for level in levels
        ]
        summary = summarise(np.transpose(catches), interval)
        return pd.DataFrame({"fishing_mortality": levels, **summary, "unit": self.population.units.biomass})


def reference_points(population: Population) -> ReferencePoints:
    """The unfished state and MSY of every draw."""
    f_msy = _f_msy(population)
    defined = np.isfinite(f_msy)
    both = equilibrium(population, np.stack([np.zeros(len(population)), np.where(defined, f_msy, 0)], axis=1))
    return ReferencePoints(
        population,
        f_msy,
        unfished={name: values[:, 0] for name, values in both.items()},
        at_msy={name: np.where(defined, values[:, 1], np.nan) for name, values in both.items()},
    )
