"""Table 2 of Fu et al. (2000) with 1,000 replicates: the engine, and the same grid in vectorised NumPy.

The reference is written from the paper and has its own random numbers, so it checks the engine too. On an idle machine:

    python benchmarks/length_engine_against_numpy.py
"""

import os
import resource
import sys
import time

import numpy as np
import pandas as pd

from assess.policy.grid import score_grid
from assess.workflow.cases import cases_of
from assess.workflow.examples import locate
from assess.workflow.model_file import load
from assess.workflow.plan import Plan
from assess.workflow.stated import read_stated


def engine(plan: Plan) -> pd.DataFrame:
    grid = plan.file.grid
    return score_grid(plan.course, grid.rates, np.multiply(grid.closures, plan.value_of("baseline_ssb")), 0.2)


def reference(plan: Plan) -> pd.DataFrame:
    """All replicates and ages at once, with one matrix product a year. Random numbers are drawn once for all F."""
    life, curve, projection = plan.population.life, plan.file.population.recruitment, plan.file.projection
    lengths, weight, shape = life.lengths, life.weight, (projection.years, projection.replicates)

    def normal(mean: np.ndarray, sd: float) -> np.ndarray:
        density = np.exp(-0.5 * ((lengths - mean[..., None]) / sd) ** 2)
        return density / density.sum(axis=-1, keepdims=True)

    def ssb_of(numbers: np.ndarray) -> np.ndarray:
        at_age = numbers @ weight
        return np.minimum(at_age[1:3].sum(axis=0), at_age[3:].sum(axis=0))

    brody, rng, log_sd = np.exp(-life.growth_rate), np.random.default_rng(0), np.sqrt(np.log1p(0.2**2))
    growth = normal(life.asymptotic_length * (1 - brody) + brody * lengths, life.growth_sd)
    selected = 1 / (1 + np.exp(-life.selectivity_slope * (lengths - life.selectivity_length)))
    usual = life.natural_mortality + (projection.biology["natural_mortality"].trend or 0) * np.arange(shape[0])
    lasting = np.exp(-usual[:, None] * rng.lognormal(-(log_sd**2) / 2, log_sd, shape))
    seen, rho, anomaly = rng.lognormal(-(log_sd**2) / 2, log_sd, shape), curve.autocorrelation or 0, np.zeros(shape)
    for year in range(shape[0]):
        anomaly[year] = rho * anomaly[year - 1] + rng.normal(0, curve.sd * np.sqrt(1 - rho**2), shape[1])
    entering = np.exp(anomaly)[..., None] * normal(rng.normal(9, 1, shape), life.recruit_length_sd)
    unfished = [normal(np.array(9.0), np.hypot(1, life.recruit_length_sd))]
    for _ in range(5):
        unfished.append(unfished[-1] @ growth * np.exp(-life.natural_mortality))
    start = np.array(unfished)[:, None] * (curve.a - (curve.b or 0) / ssb_of(np.array(unfished)))
    virgin, rows = ssb_of(start)[0], []
    for closure in plan.file.grid.closures:
        for rate in plan.file.grid.rates:
            numbers, catch, risk, taken = start.repeat(shape[1], axis=1), 0.0, 0.0, -np.expm1(-rate * selected)
            for year in range(shape[0]):
                ssb = ssb_of(numbers)
                share = (ssb * seen[year] >= closure * virgin)[:, None] * taken
                grown = (numbers.reshape(-1, len(lengths)) @ growth).reshape(numbers.shape)
                catch += (grown.sum(axis=0) * share) @ weight @ lasting[year] / shape[1]
                risk += np.mean(ssb < 0.2 * virgin) / shape[0]
                np.multiply(grown[:-1], lasting[year, :, None] * (1 - share), out=numbers[1:])
                numbers[0] = (curve.a * ssb / ((curve.b or 0) + ssb))[:, None] * entering[year]
            rows.append((catch, risk))
    return pd.DataFrame(rows, columns=["total_catch", "risk"])


if __name__ == "__main__":
    basis, scenarios = read_stated(load(locate("kachemak-thresholds")))
    plans = [Plan(own, population) for _, own, population in cases_of(scenarios, basis.population)]
    engine(plans[0])  # Compiles.
    seconds, tables = {engine: 0.0, reference: 0.0}, {engine: [], reference: []}
    # Case by case in turn, so that a slow spell of the machine falls on both.
    for plan in plans:
        for program in seconds:
            began = time.perf_counter()
            tables[program].append(program(plan))
            seconds[program] += time.perf_counter() - began
    ours, theirs = (pd.concat(each, ignore_index=True) for each in tables.values())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(f"{os.cpu_count()} cores; {len(ours):,} policies × {len(plans[0].course):,} replicates × 23 years")
    ours_s, theirs_s = seconds.values()
    print(f"Engine {ours_s:.1f} s; NumPy {theirs_s:.1f} s; ratio {theirs_s / ours_s:.1f}")
    print(f"Peak memory of the process: {peak:.2f} GB")
    in_catch, in_risk = (ours.total_catch / theirs.total_catch - 1).abs().max(), (ours.risk - theirs.risk).abs().max()
    print(f"Largest gap in catch {in_catch:.1%}, and in risk {in_risk:.3f}")
