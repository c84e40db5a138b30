"""Table 2 of Fu et al. (2000) with 1,000 replicates: the engine, and the same grid in vectorised NumPy, two ways.

Both references are written from the paper and have their own random numbers, so they check the engine too. Each takes
all replicates and ages at once, with one matrix product a year. On an idle machine:

    python benchmarks/length_engine_against_numpy.py
"""

import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd
from table import faster, note, peak_gb

from assess.policy.grid import score_grid
from assess.workflow.cases import cases_of
from assess.workflow.examples import locate
from assess.workflow.model_file import load
from assess.workflow.plan import Plan
from assess.workflow.stated import read_stated


def engine(plan: Plan) -> pd.DataFrame:
    grid = plan.file.grid
    return score_grid(plan.course, grid.rates, np.multiply(grid.closures, plan.value_of("baseline_ssb")), 0.2)


class Reference:
    def __init__(self, plan: Plan) -> None:
        life, projection = plan.population.life, plan.file.projection
        self.life, self.grid, self.curve = life, plan.file.grid, plan.file.population.recruitment
        self.lengths, self.weight, shape = life.lengths, life.weight, (projection.years, projection.replicates)
        brody, rng, log_sd = np.exp(-life.growth_rate), np.random.default_rng(0), np.sqrt(np.log1p(0.2**2))
        self.growth = self.normal(life.asymptotic_length * (1 - brody) + brody * self.lengths, life.growth_sd)
        self.selected = 1 / (1 + np.exp(-life.selectivity_slope * (self.lengths - life.selectivity_length)))
        usual = life.natural_mortality + (projection.biology["natural_mortality"].trend or 0) * np.arange(shape[0])
        self.lasting = np.exp(-usual[:, None] * rng.lognormal(-(log_sd**2) / 2, log_sd, shape))
        self.seen, self.means = rng.lognormal(-(log_sd**2) / 2, log_sd, shape), rng.normal(9, 1, shape)
        rho, anomaly = self.curve.autocorrelation or 0, np.zeros(shape)
        for year in range(shape[0]):
            anomaly[year] = rho * anomaly[year - 1] + rng.normal(0, self.curve.sd * np.sqrt(1 - rho**2), shape[1])
        unfished = [self.normal(np.array(9.0), np.hypot(1, life.recruit_length_sd))]
        for _ in range(5):
            unfished.append(unfished[-1] @ self.growth * np.exp(-life.natural_mortality))
        start = np.array(unfished)[:, None] * (self.curve.a - (self.curve.b or 0) / self.ssb(np.array(unfished)))
        self.luck, self.start, self.virgin = np.exp(anomaly), start.repeat(shape[1], axis=1), self.ssb(start)[0]

    def normal(self, mean: np.ndarray, sd: float) -> np.ndarray:
        density = np.exp(-0.5 * ((self.lengths - mean[..., None]) / sd) ** 2)
        return density / density.sum(axis=-1, keepdims=True)

    def ssb(self, numbers: np.ndarray) -> np.ndarray:
        at_age = numbers @ self.weight
        return np.minimum(at_age[1:3].sum(axis=0), at_age[3:].sum(axis=0))

    def grown(self, numbers: np.ndarray) -> np.ndarray:
        return (numbers.reshape(-1, len(self.lengths)) @ self.growth).reshape(numbers.shape)

    def recruits(self, ssb: np.ndarray, year: int) -> np.ndarray:
        return (self.curve.a * ssb / ((self.curve.b or 0) + ssb) * self.luck[year])[:, None]

    def table(self, policy: Callable[[float, float], tuple[float, float]]) -> pd.DataFrame:
        rows = [policy(closure * self.virgin, rate) for closure in self.grid.closures for rate in self.grid.rates]
        return pd.DataFrame(rows, columns=["total_catch", "risk"])


def as_written(plan: Plan) -> pd.DataFrame:
    """The paper's equations in their order. Like the engine, it could take any F in each replicate."""
    own = Reference(plan)

    def policy(threshold: float, rate: float) -> tuple[float, float]:
        numbers, catch, risk = own.start.copy(), 0.0, 0.0
        for year, lasting in enumerate(own.lasting):
            ssb = own.ssb(numbers)
            escaping = np.exp(-np.where(ssb * own.seen[year] >= threshold, rate, 0)[:, None] * own.selected)
            before = own.grown(numbers) * lasting[:, None]
            catch += (before * (1 - escaping) @ own.weight).sum(axis=0).mean()
            risk += np.mean(ssb < 0.2 * own.virgin) / len(own.lasting)
            numbers[1:] = before[:-1] * escaping
            numbers[0] = own.recruits(ssb, year) * own.normal(own.means[year], own.life.recruit_length_sd)
        return catch, risk

    return own.table(policy)


def tuned(plan: Plan) -> pd.DataFrame:
    """Using what is special to this study: F is one value or zero, and every policy has the same recruits' lengths."""
    own = Reference(plan)
    entering = own.normal(own.means, own.life.recruit_length_sd)

    def policy(threshold: float, rate: float) -> tuple[float, float]:
        numbers, catch, risk, taken = own.start.copy(), 0.0, 0.0, -np.expm1(-rate * own.selected)
        for year, lasting in enumerate(own.lasting):
            ssb, grown = own.ssb(numbers), own.grown(numbers)
            share = (ssb * own.seen[year] >= threshold)[:, None] * taken
            catch += (grown.sum(axis=0) * share) @ own.weight @ lasting / len(lasting)
            risk += np.mean(ssb < 0.2 * own.virgin) / len(own.lasting)
            np.multiply(grown[:-1], lasting[:, None] * (1 - share), out=numbers[1:])
            numbers[0] = own.recruits(ssb, year) * entering[year]
        return catch, risk

    return own.table(policy)


if __name__ == "__main__":
    basis, scenarios = read_stated(load(locate("kachemak-thresholds")))
    plans = [Plan(own, population) for _, own, population in cases_of(scenarios, basis.population)]
    engine(plans[0])  # Compiles.
    seconds, tables = dict.fromkeys((engine, as_written, tuned), 0.0), defaultdict(list)
    # Case by case in turn, so that a slow spell of the machine falls on all.
    for plan in plans:
        for program in seconds:
            # BLAS's threads spin for a while after their last work.
            time.sleep(0.5)
            began = time.perf_counter()
            tables[program].append(program(plan))
            seconds[program] += time.perf_counter() - began
    ours = pd.concat(tables[engine], ignore_index=True)
    for program in (as_written, tuned):
        theirs = pd.concat(tables[program], ignore_index=True)
        in_catch, in_risk = (
            (ours.total_catch / theirs.total_catch - 1).abs().max(),
            (ours.risk - theirs.risk).abs().max(),
        )
        against = f"NumPy, {program.__name__.replace('_', ' ')}"
        faster(f"A grid of {len(ours):,} policies by length", seconds[engine], against, seconds[program], peak_gb())
        note(f"{against}: the largest gap in catch is {in_catch:.1%}, and in risk {in_risk:.3f}")
