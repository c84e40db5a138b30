"""The synthesis model's joint density in PyMC; docs/synthesis.md has the equations."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from assess.biology import lognormal, mortality
from assess.biology import recruitment as curves
from assess.biology.arrays import Floats, Tensor
from assess.models.builder import Builder
from assess.models.cohorts import numbers_at_age
from assess.models.synthesis_spec import SynthesisSpec
from assess.stock.stock import Index


def build(spec: SynthesisSpec) -> tuple[pm.Model, dict[str, Floats]]:
    """The model, and where its chains start."""
    stock = spec.stock
    coords = {
        "year": stock.years.tolist(),
        "age": stock.life_history.ages.tolist(),
        "index": [index.name for index in stock.indices],
        "survey": [group for index in stock.indices for group in index.catchabilities],
    }
    with pm.Model(coords=coords, check_bounds=False) as model:
        graph = _Graph(spec)
        graph.add_recruitment()
        graph.add_catch()
        graph.add_indices()
    return model, graph.builder.start


def _normal(value: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    return pm.logp(pm.Normal.dist(mean, sd), value)


def _ar1(deviation: Tensor, sd: Tensor, rho: Tensor) -> Tensor:
    """Log density of a stationary AR(1) series about zero; `sd` is marginal."""
    later = _normal(deviation[1:], rho * deviation[:-1], sd * pt.sqrt(1 - rho**2))
    return _normal(deviation[0], 0, sd) + later.sum()


class _Graph:
    def __init__(self, spec: SynthesisSpec) -> None:
        self.spec, self.stock, self.life = spec, spec.stock, spec.stock.life_history
        self.builder = Builder()
        self.data = self.builder.data
        self.years, self.ages = self.stock.weight.shape
        self.values = {name: self.builder.parameter(parameter) for name, parameter in spec.parameters.items()}
        self._name_parameters()
        self.natural = self.values["natural_mortality"]
        self.log_unfished = pt.log(self.values["unfished_recruitment"])
        self.survivorship = mortality.survivorship(self.natural * np.ones(self.ages), self.life.plus_group, pt)
        self._add_dynamics()

    def _name_parameters(self) -> None:
        values, curve = self.values, self.spec.recruitment
        if "steepness" in values:
            values["compensation"] = curves.compensation_from_steepness(curve, values["steepness"])
        else:
            values["steepness"] = curves.steepness_from_compensation(curve, values["compensation"])
        for name, value in values.items():
            if "[" not in name:
                pm.Deterministic(name, value)
        for name, dim in (("catchability", "survey"), ("observation_sd", "index")):
            members = [values[f"{name}[{label}]"] for label in pm.modelcontext(None).coords[dim]]
            pm.Deterministic(name, pt.stack(members), dims=dim)

    def _add_dynamics(self) -> None:
        entrants, log_fishing = self.spec.starting_state()
        self.log_entrants = self.builder.latent("log_entrants", entrants)
        self.fished = self.data(self.stock.catch != 0)
        self.log_fishing = self.builder.latent("log_fishing", log_fishing)
        self.full_fishing = pt.exp(self.log_fishing)
        self.selectivity = self.data(self.life.selectivity)
        fully_selected = pm.Deterministic("fishing_mortality", self.fished * self.full_fishing, dims="year")
        self.fishing = fully_selected[:, None] * self.selectivity
        self.total = self.fishing + self.natural
        numbers = numbers_at_age(self.log_entrants, self.total, self.years, self.ages, self.life.plus_group)
        self.numbers = pm.Deterministic("numbers", numbers, dims=("year", "age"))

    def add_recruitment(self) -> None:
        """Cohorts spawned before the data scatter about equilibrium; later ones about the curve."""
        values, lag = self.values, self.life.recruit_age
        biology = self.spec.schedules(np.ones(1))
        fishing_before, natural_before = (self.data(s.item()) for s in (biology.fishing_before, biology.natural_before))
        alive = mortality.survival_to_spawning(self.fishing, self.natural, fishing_before, natural_before, pt)
        spawners = (
            self.numbers * alive * self.data(np.broadcast_to(biology.spawning[0], self.stock.weight.shape))
        ).sum(axis=1)
        reference = self.data(biology.recent(self.spec.recent_years).spawning[0, 0])
        per_recruit = (self.survivorship * reference).sum() * pt.exp(-self.natural * natural_before)
        unfished = pm.Deterministic("unfished_spawners", values["unfished_recruitment"] * per_recruit)

        early = self.ages - 1 + lag
        age_when_first_seen = np.maximum(self.ages - 1 - np.arange(early), 0)
        if early:
            level = self.log_unfished + pt.log(values["initial_depletion"])
            level += curves.mean_anomaly(values["initial_sd"], self.spec.bias_correction)
            expected = level + pt.log(self.survivorship)[age_when_first_seen]
            pm.Potential("initial_state", _normal(self.log_entrants[:early], expected, values["initial_sd"]))

        depletion = spawners[: self.years - lag] / unfished
        survival = curves.log_relative_survival(self.spec.recruitment, depletion, values["compensation"], pt)
        sd = values["recruitment_sd"]
        centre = self.log_unfished + pt.log(depletion) + survival + curves.mean_anomaly(sd, self.spec.bias_correction)
        deviation = self.log_entrants[early:] - centre
        rho = values.get("autocorrelation")
        pm.Potential("recruitment", _normal(deviation, 0, sd) if rho is None else _ar1(deviation, sd, rho))

    def add_catch(self) -> None:
        values, catch = self.values, self.stock.catch
        # F runs in spells. Taken as independent, its years would pass for evidence that the stock tracks the
        # catch. The series carries on through a closure, where `fished` sets the F that acts to zero.
        deviation = self.log_fishing - pt.log(values["typical_fishing_mortality"])
        pm.Potential(
            "fishing", _ar1(deviation, values["fishing_mortality_sd"], values["fishing_mortality_autocorrelation"])
        )
        # Every year's F counts here, so that the log is finite in the years that are masked out.
        caught = mortality.fraction_caught(self.full_fishing[:, None] * self.selectivity, self.natural, pt)
        per_animal = self.data(self.stock.per_animal(self.stock.units.catch_measure))
        predicted = pt.log((self.numbers * caught * per_animal).sum(axis=1))
        observed = self.data(np.log(np.where(catch > 0, catch, 1)))
        pm.Potential("catch", self.data(catch > 0) * _normal(observed, predicted, values["catch_sd"]))

    def add_indices(self) -> None:
        available = [self._add_index(*numbered) for numbered in enumerate(self.stock.indices)]
        pm.Deterministic("available", pt.stack(available), dims=("index", "year"))

    def _add_index(self, position: int, index: Index) -> Tensor:
        """Returns the abundance that the index sees, before catchability."""
        if index.timing is None:
            alive = -pt.expm1(-self.total) / self.total
        else:
            alive = pt.exp(-self.data(index.timing) * self.total) if index.timing else 1.0
        seen = self.data(index.selectivity * self.stock.per_animal(index.measure))
        available = (self.numbers * alive * seen).sum(axis=1)
        predicted = pt.log(available) + sum(
            pt.log(self.values[f"catchability[{group}]"]) * self.data(np.equal(index.groups, group))
            for group in index.catchabilities
        )
        sd = self.values[f"observation_sd[{index.name}]"]
        if index.cv.any():
            sd = pt.sqrt(sd**2 + self.data(lognormal.log_sd(index.cv) ** 2))
        observed = self.data(np.log(np.where(index.positive, index.values, index.detection_limits)))
        density = self.data(index.positive) * _normal(observed, predicted, sd)
        if index.censored.any():
            density += self.data(index.censored) * pm.logcdf(pm.Normal.dist(predicted, sd), observed)
        pm.Potential(f"index_{position}", density)
        return available
