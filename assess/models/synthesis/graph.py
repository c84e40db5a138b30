"""The synthesis model's joint density in PyMC: the stock's dynamics. docs/synthesis.md has the equations."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from assess.biology import mortality, schedules
from assess.biology import recruitment as curves
from assess.biology.arrays import Floats, Tensor
from assess.models import natural_mortality
from assess.models.builder import Builder
from assess.models.densities import add_recruits, ar1, normal
from assess.models.synthesis.cohorts import numbers_at_age
from assess.models.synthesis.likelihood import add_observations
from assess.models.synthesis.selectivity import LOG_SELECTIVITY_SD, RISING_STEP_SD
from assess.models.synthesis.spec import SynthesisSpec

_SCALE = "unfished_recruitment"
_DIMENSIONS = {
    "catchability": "survey",
    "observation_sd": "index",
    natural_mortality.NAME: natural_mortality.DIMENSION,
}


def build(spec: SynthesisSpec) -> tuple[pm.Model, dict[str, Floats]]:
    """The model, and where its chains start."""
    # Ricker's log recruitment is linear in depletion, which makes a wall in log R0. Ages keep the chains from it.
    by_depletion = spec.recruitment == "ricker" and not spec.fits_ages and spec.parameters[_SCALE].any_positive
    model, builder = built(spec, by_depletion)
    return model, builder.start


def built(spec: SynthesisSpec, by_depletion: bool = False) -> tuple[pm.Model, Builder]:
    """by_depletion: sample depletion's norm over the years, not R0. The posterior is the same; its mode is not."""
    stock = spec.stock
    coords = {
        "year": stock.years.tolist(),
        "age": stock.ages.tolist(),
        "fleet": [fleet.name for fleet in stock.fleets],
        "curve": [curve.label for curve in spec.curves.curves],
    }
    if spec.mortality.labels:
        coords[natural_mortality.DIMENSION] = spec.mortality.labels
    with pm.Model(coords=coords, check_bounds=False) as model:
        graph = _Graph(spec, by_depletion)
        graph.add_recruitment()
        add_observations(
            spec,
            graph.builder,
            graph.values,
            numbers=graph.numbers,
            total_mortality=graph.total,
            before_spawning=graph.before_spawning,
            selectivity=graph.selectivity,
            log_fishing=graph.log_fishing,
        )
    return model, graph.builder


class _Graph:
    def __init__(self, spec: SynthesisSpec, by_depletion: bool) -> None:
        self.spec, self.stock, self.by_depletion = spec, spec.stock, by_depletion
        self.builder = Builder()
        self.data = self.builder.data
        self.years, self.ages = self.stock.biology.weight.shape
        self.values = self.builder.parameters(
            own for own in spec.parameters.values() if own.name != _SCALE or not by_depletion
        )
        self.natural = self._natural_mortality()
        self.selectivity = self._selectivity()
        self.log_fishing, self.fishing = self._fishing()
        self.total = self.fishing + self.natural
        self.log_entrants = self.builder.latent("log_entrants", np.log(spec.rough.entrants))
        numbers = numbers_at_age(self.log_entrants, self.total, self.years, self.ages, self.stock.plus_group)
        self.numbers = pm.Deterministic("numbers", numbers, dims=("year", "age"))

    def _natural_mortality(self) -> Tensor:
        groups = self.spec.mortality
        levels = self.values.stack(groups.names)
        natural = (levels[groups.membership] if groups.labels else levels[0]) * self.data(groups.pattern)
        if not self.spec.mortality_walk:
            return natural
        steps = self.builder.latent("mortality_steps", np.zeros(self.years - 1))
        pm.Potential("mortality_walk", normal(steps, 0, 1))
        walk = pt.concatenate([np.zeros(1), pt.cumsum(steps) * self.values["natural_mortality_sd"]])
        return natural * pm.Deterministic("natural_mortality_multiplier", pt.exp(walk), dims="year")[:, None]

    def _selectivity(self) -> Tensor:
        """By (curve, age)."""
        listed, given, ages = self.spec.curves.curves, self.spec.curves.given, self.stock.ages
        if not np.isnan(given).any():
            return pm.Deterministic("selectivity", self.data(given), dims=("curve", "age"))
        log = self.data(np.log(np.where(given > 0, given, 1)))
        by_age = np.array([[curve.form == "by_age"] for curve in listed])
        if (free := np.isnan(given) & by_age).any():
            guess = np.array([curve.guess(ages) for curve in listed])
            latent = self.builder.latent("log_selectivity", np.log(guess[free]))
            log = log.ravel()[np.flatnonzero(free)].set(latent).reshape(given.shape)
            stepped = (free[:, 1:] | free[:, :-1]) & (given[:, 1:] != 0) & (given[:, :-1] != 0)
            rising = self.data([ages[1:] <= curve.full_age for curve in listed])
            sd = rising * RISING_STEP_SD + (1 - rising) * self.values["selectivity_step_sd"]
            steps = self.data(stepped) * normal(log[:, 1:], log[:, :-1], sd)
            pm.Potential("selectivity_by_age", steps.sum() + normal(latent, 0, LOG_SELECTIVITY_SD).sum())
        for form, formula in (("logistic", schedules.log_logistic), ("dome", schedules.log_dome)):
            if rows := [position for position, curve in enumerate(listed) if curve.form == form]:
                by_name = zip(*(listed[row].names for row in rows), strict=True)
                arguments = [self.values.stack(names)[:, None] for names in by_name]
                own = formula(ages, *arguments, xp=pt)  # type: ignore[call-arg, misc]
                log = log[np.array(rows)].set(own - own[:, -1:] if form == "logistic" else own)
        return pm.Deterministic("selectivity", pt.exp(log) * self.data(given != 0), dims=("curve", "age"))

    def _fishing(self) -> tuple[Tensor, Tensor]:
        """Each fleet's log F by year, and all fleets' F by (year, age)."""
        fleets = self.stock.fleets
        typical, sd, rho = (
            self.values.stack(self.spec.of_fleets(name))
            for name in ("typical_fishing_mortality", "fishing_mortality_sd", "fishing_mortality_autocorrelation")
        )
        log_fishing = self.builder.latent("log_fishing", np.log(self.spec.rough.fishing))
        # F runs in spells. Taken as independent, its years would pass for evidence that the stock tracks the
        # catch. The series carries on through a closure, where the F that acts is set to zero.
        pm.Potential("fishing", ar1(log_fishing.T - pt.log(typical), sd, rho))
        acting = self.data([fleet.catch != 0 for fleet in fleets], "fished") * pt.exp(log_fishing)
        pm.Deterministic("fishing_mortality", acting, dims=("fleet", "year"))
        return log_fishing, (acting[..., None] * self.selectivity[self.spec.curves.membership[: len(fleets)]]).sum(
            axis=0
        )

    def add_recruitment(self) -> None:
        """Cohorts spawned before the data scatter about equilibrium; later ones about the curve."""
        spec, values, lag, biology = self.spec, self.values, self.stock.recruit_age, self.stock.biology
        before = self.data(biology.fishing_before), self.data(biology.natural_before)
        self.before_spawning = self.fishing * before[0] + self.natural * before[1]
        alive = mortality.survival_to_spawning(self.fishing, self.natural, *before, pt)
        spawners = (self.numbers * alive * self.data(spec.spawning)).sum(axis=1)
        natural = self.natural[spec.recent].mean(axis=0)
        spawning, natural_before = (self.data(x[spec.recent].mean(0)) for x in (spec.spawning, biology.natural_before))
        per_recruit = mortality.survivorship(natural, self.stock.plus_group, pt) * pt.exp(-natural * natural_before)
        lifetime = (per_recruit * spawning).sum()
        if self.by_depletion:
            scale = self.builder.dividing(
                spec.parameters[_SCALE], pt.sqrt((spawners**2).sum()) / lifetime, self.years**0.5
            )
            values = self.values = values.including(_SCALE, scale)
        values.record(_DIMENSIONS)
        unfished = pm.Deterministic("unfished_spawners", values[_SCALE] * lifetime)
        log_unfished = pt.log(values[_SCALE])

        early = self.ages - 1 + lag
        if early:
            # Only ages can show that the stock was already fished when the data began.
            first = mortality.survivorship(
                (self.total if spec.fits_ages else self.natural)[0], self.stock.plus_group, pt
            )
            level = log_unfished + pt.log(values["initial_depletion"])
            level += curves.mean_anomaly(values["initial_sd"], spec.bias_correction)
            expected = level + pt.log(first)[np.maximum(self.ages - 1 - np.arange(early), 0)]
            pm.Potential("initial_state", normal(self.log_entrants[:early], expected, values["initial_sd"]))

        add_recruits(spec, values, self.log_entrants[early:], spawners[: self.years - lag] / unfished)
