"""Simulated stocks with a known truth, in plain loops that share no code with the package."""

import math
from dataclasses import dataclass, field

import numpy as np

import assess
from assess.stock.age_population import AgePopulation
from assess.stock.recruitment import Recruitment
from assess.stock.schedules import Schedules
from assess.stock.units import Units


@dataclass
class Species:
    recruit_age: int = 1
    plus_group: bool = True
    natural_mortality: float = 0.4
    selectivity: tuple = (0.2, 0.7, 1, 1, 0.9)
    maturity: tuple = (0, 0.3, 0.8, 1, 1)
    weight: tuple = (0.2, 0.6, 1.1, 1.5, 2.0)
    spawning_time: float = 0.25
    curve: str = "beverton_holt"
    unfished_recruitment: float = 1000.0
    compensation: float = 8.0
    sd: float = 0.5
    autocorrelation: float = 0.0
    ages: range = field(init=False)

    def __post_init__(self):
        self.ages = range(len(self.weight))

    def total_mortality(self, fishing):
        return [self.natural_mortality + fishing * self.selectivity[a] for a in self.ages]

    def per_recruit(self, fishing=0.0):
        z, alive = self.total_mortality(fishing), [1.0]
        for a in self.ages[1:]:
            alive.append(alive[-1] * math.exp(-z[a - 1]))
        if self.plus_group:
            alive[-1] /= 1 - math.exp(-z[-1])
        return np.array(alive)

    def ssb(self, numbers, fishing):
        z = self.total_mortality(fishing)
        return sum(
            numbers[a] * self.maturity[a] * self.weight[a] * math.exp(-z[a] * self.spawning_time) for a in self.ages
        )

    def catch(self, numbers, fishing):
        z = self.total_mortality(fishing)
        return sum(
            numbers[a] * self.weight[a] * fishing * self.selectivity[a] / z[a] * (1 - math.exp(-z[a]))
            for a in self.ages
        )

    @property
    def unfished_ssb(self):
        return self.unfished_recruitment * self.ssb(self.per_recruit(), 0)

    def recruits(self, ssb):
        """In the a, b form of the textbooks."""
        a = self.compensation * self.unfished_recruitment / self.unfished_ssb
        if self.curve == "ricker":
            return a * ssb * math.exp(-math.log(self.compensation) / self.unfished_ssb * ssb)
        return a * ssb / (1 + (self.compensation - 1) / self.unfished_ssb * ssb)

    def survivors(self, numbers, fishing):
        alive = [n * math.exp(-z) for n, z in zip(numbers, self.total_mortality(fishing), strict=True)]
        aged = [0.0, *alive[:-1]]
        if self.plus_group:
            aged[-1] += alive[-1]
        return aged

    def history(self, fishing, anomalies, first=None):
        """Numbers by (year, age). The first `recruit_age` years' anomalies are about unfished recruitment."""
        numbers = list(self.unfished_recruitment * self.per_recruit() if first is None else first)
        rows, ssb = [], []
        for year, (rate, anomaly) in enumerate(zip(fishing, anomalies, strict=True)):
            # At recruit age 0 the parents are this year's, and the empty slot of the immature adds nothing.
            parents = [self.unfished_ssb] * self.recruit_age + ssb + [self.ssb(numbers, rate)]
            if year > 0 or first is None or self.recruit_age == 0:
                numbers[0] = self.recruits(parents[year]) * math.exp(anomaly)
            rows.append(numbers)
            ssb.append(self.ssb(numbers, rate))
            numbers = self.survivors(numbers, rate)
        return np.array(rows)

    def life_history(self):
        return assess.LifeHistory(
            recruit_age=self.recruit_age,
            last_age=self.recruit_age + len(self.ages) - 1,
            plus_group=self.plus_group,
            natural_mortality=self.natural_mortality,
            maturity=self.maturity,
            selectivity=self.selectivity,
            weight=self.weight,
            weight_unit="kg",
            spawning_time=self.spawning_time,
        )

    def population(self, fishing=(0.0,) * 6, anomalies=None, draws=1):
        """Identical draws, of years from 2001."""
        numbers = self.history(fishing, np.zeros(len(fishing)) if anomalies is None else anomalies)

        def by_age(values):
            return np.array(values, dtype=float).reshape(1, 1, -1)

        def by_draw(value):
            return np.full(draws, float(value))

        biology = Schedules(
            natural_mortality=by_age(self.natural_mortality),
            selectivity=by_age(self.selectivity),
            weight=by_age(self.weight),
            catch_weight=by_age(self.weight),
            landed_weight=by_age(self.weight),
            maturity=by_age(self.maturity),
            mature_weight=by_age(self.maturity) * by_age(self.weight),
            spawning=by_age(self.maturity) * by_age(self.weight),
            fishing_before=by_age(self.spawning_time),
            natural_before=by_age(self.spawning_time),
        )
        return AgePopulation(
            years=2001 + np.arange(len(fishing)),
            ages=self.recruit_age + np.array(self.ages),
            plus_group=self.plus_group,
            numbers=np.tile(numbers, (draws, 1, 1)),
            fishing_mortality=np.tile(np.array(fishing, dtype=float), (draws, 1)),
            past=biology,
            future=biology,
            recruitment=Recruitment(
                curve=self.curve,
                on_eggs=False,
                bias_correction=True,
                unfished_recruitment=by_draw(self.unfished_recruitment),
                unfished_spawners=by_draw(self.unfished_ssb),
                compensation=by_draw(self.compensation),
                sd=by_draw(self.sd),
                autocorrelation=by_draw(self.autocorrelation),
            ),
            units=Units(),
        )


def write_table(path, columns):
    cells = [["" if value != value else f"{value}" for value in values] for values in columns.values()]
    path.write_text("\n".join(",".join(row) for row in (columns, *zip(*cells, strict=True))) + "\n")
    return path


CATCHABILITY = {"survey": 0.5, "cpue": 0.002}
INDEX_OPTIONS = {
    "survey": assess.IndexOptions(timing=0.5, selectivity="all"),
    "cpue": assess.IndexOptions(timing="average", measure="biomass"),
}


def observe(path, species, numbers, fishing, rng, sd=(0.2, 0.2), catchability=CATCHABILITY):
    """Write a simulated catch, a mid-year survey of all numbers, and CPUE; and read them back."""
    z = np.array([species.total_mortality(rate) for rate in fishing])
    catch = np.array([species.catch(row, rate) for row, rate in zip(numbers, fishing, strict=True)])
    survey = (numbers * np.exp(-z / 2)).sum(axis=1)
    cpue = (numbers * (1 - np.exp(-z)) / z) @ np.multiply(species.selectivity, species.weight)
    columns = {
        "year": 1981 + np.arange(len(fishing)),
        "catch (t)": catch * rng.lognormal(0, 0.05, len(catch)),
        "survey (thousands)": catchability["survey"] * survey * rng.lognormal(0, sd[0], len(catch)),
        "cpue": catchability["cpue"] * cpue * rng.lognormal(0, sd[1], len(catch)),
    }
    return assess.read(
        write_table(path, columns), life_history=species.life_history(), indices=INDEX_OPTIONS, measure="biomass"
    )


def fished_down_and_rebuilt(path, seed):
    """The observations and the true biomass of the default species over 35 years."""
    rng, species = np.random.default_rng(seed), Species()
    fishing = np.interp(np.arange(35), [0, 14, 20, 28, 34], [0.05, 0.8, 0.7, 0.05, 0.2])
    numbers = species.history(fishing, rng.normal(-0.125, 0.5, 35))
    return observe(path, species, numbers, fishing, rng), numbers @ species.weight
