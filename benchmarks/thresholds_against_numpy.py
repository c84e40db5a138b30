"""Zheng's (1994) 192 pollock scenarios × 14 thresholds, at the thesis's replicate counts, against vectorised NumPy.

    python benchmarks/thresholds_against_numpy.py

The reference is handed each scenario's opening stock, levels and random numbers, takes all of a scenario's 28 policies
at once, and gives the same scores. Ours is timed once compiled: for the simulations, which also find those inputs and
the optima; and for the whole study, from the text of the model file to its tables.
"""

import argparse
import re
import time

import numpy as np
from table import faster, note, peak_gb

from assess.inference.stages import Stages
from assess.policy.depleted import depleted
from assess.projection import noise
from assess.workers import Workers
from assess.workflow.examples import locate
from assess.workflow.model_file import Source
from assess.workflow.stated import read_stated
from assess.workflow.studies.running import Context, run_studies
from assess.workflow.studies.variants import variants_of

# Policies × replicates that the reference takes at once; of several sizes tried, its quickest.
BLOCK = 14_000


def source():
    path = locate("pollock-thresholds")
    return Source(path, re.sub(r"(?m)^rates = .*$", "rates = []", path.read_text("utf-8")))


class Timed(Workers):
    """Its last job is the simulations."""

    def map(self, *arguments):
        began, results = time.perf_counter(), super().map(*arguments)
        self.seconds = time.perf_counter() - began
        return results


def ours(threads):
    """The seconds of the simulations and of the whole study, and its tables."""
    noise._kept.cache_clear()
    began, workers = time.perf_counter(), Timed(threads)
    basis, scenarios = read_stated(source())
    with workers.ready():
        tables, _ = run_studies(scenarios, basis.population, Context(workers, False, None), Stages())
    return (workers.seconds, time.perf_counter() - began), tables


def inputs(variant, baseline, policies):
    course = depleted(
        variant.course(False), "biomass", np.array([variant.file.surface.start * baseline.unfished]) * (1 + 1e-9)
    )
    normals = np.array([course.luck.normal(noise.Source.RECRUITMENT, year) for year in course.years[1:]])
    return course, normals, policies["rate"].to_numpy(), policies["threshold"].to_numpy() * baseline.unfished, baseline


def reference(course, normals, rates, thresholds, baseline):
    sd, rho = course.generator.sd, course.generator.autocorrelation or 0.0
    luck = sd * np.sqrt(1 - rho**2) * normals
    for year in range(1, len(luck)):
        luck[year] += rho * luck[year - 1]
    luck, size = np.exp(luck), BLOCK // len(rates)
    parts = [
        block(course, luck[:, first : first + size], rates, thresholds, baseline)
        for first in range(0, len(course), size)
    ]
    catch, squares, logs, discounted, ssb, ssb_squares, closed, risky, unbuilt, unopened = np.concatenate(
        parts, axis=-1
    )
    years = len(course.years)
    catch_sd, ssb_sd = (
        np.sqrt(np.maximum(two - one**2 / years, 0) / (years - 1))
        for one, two in ((catch, squares), (ssb, ssb_squares))
    )
    waits = np.quantile([unbuilt, unopened], 0.5, axis=-1, method="lower")
    waits = np.where(waits < years, waits, np.nan)
    return {
        "mean_yield": catch.mean(axis=1) / years,
        "yield_sd": catch_sd.mean(axis=1),
        "log_yield": logs.mean(axis=1) / years,
        "discounted_yield": discounted.mean(axis=1),
        "ssb_cv": (ssb_sd / ssb * years).mean(axis=1),
        "years_closed": closed.mean(axis=1),
        "risk": risky.mean(axis=1) / years,
        "rebuilding_years": waits[0],
        "years_to_threshold": waits[1],
    }


def block(course, luck, rates, thresholds, baseline):
    """Numbers are by (policy, age, replicate). Spawning is of the year's survivors."""
    own, curve = course.population.future, course.population.curve
    natural, weight = own.natural_mortality[0, 0], own.weight[0, 0]
    fishing = rates[:, None] * own.selectivity[0, 0]
    caught = fishing / (fishing + natural) * -np.expm1(-fishing - natural) * weight
    opening = np.stack([np.broadcast_to(weight, caught.shape), caught], axis=1)
    closing = np.stack([own.spawning[0, 0], own.mature_weight[0, 0]])
    fished, spared = np.exp(-fishing - natural)[..., None], np.exp(-natural)[:, None]
    numbers = np.tile(course.numbers[0][:, None], (len(rates), 1, luck.shape[1]))
    parents, waiting = course.parents[0, 0], np.ones((2, len(rates), luck.shape[1]), bool)
    sums, (recruits, unfished, ratio) = (
        np.zeros((10, *waiting.shape[1:])),
        (each[0] for each in (curve.unfished_recruitment, curve.unfished_spawners, curve.compensation)),
    )
    for year in range(len(course.years)):
        biomass, catch = (opening @ numbers).swapaxes(0, 1)
        shut = biomass < thresholds[:, None]
        catch = catch * ~shut
        alive = numbers * np.where(shut[:, None], spared, fished)
        eggs, ssb = (closing @ alive).swapaxes(0, 1)
        waiting[0] &= biomass < baseline.stock_msy
        waiting[1] &= shut
        log = np.log(catch + 0.01 * baseline.msy)
        scored = (catch, catch**2, log, catch / 1.05**year, ssb, ssb**2, shut, eggs < 0.2 * unfished, *waiting)
        for row, values in zip(sums, scored, strict=True):
            row += values
        if year < len(luck):
            level, parents = parents / unfished, eggs
            survival = (
                np.exp(np.log(ratio) * (1 - level)) if curve.curve == "ricker" else ratio / (1 + (ratio - 1) * level)
            )
            numbers[:, 0], numbers[:, 1:] = recruits * level * survival * luck[year], alive[:, :-1]
            numbers[:, -1] += alive[:, -1]
    return sums


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=15)
    repeats = parser.parse_args().repeats
    _, tables = ours(2)
    # In turn, so that a slow spell of the machine falls on both.
    pairs = np.array([[ours(threads)[0] for threads in (1, 2)] for _ in range(repeats)])
    memory = peak_gb()
    basis, scenarios = read_stated(source())
    policies, numpy, gap, cells = dict(list(tables["surface"].groupby("scenario"))), 0.0, 0.0, 0
    for variant, baseline in zip(
        variants_of(scenarios, basis.population), tables["surface_baseline"].itertuples(), strict=True
    ):
        own = policies[variant.name]
        given, began = inputs(variant, baseline, own), time.perf_counter()
        found = reference(*given)
        numpy += time.perf_counter() - began
        for name, values in found.items():
            np.testing.assert_allclose(own[name], values, rtol=1e-6, err_msg=f"{variant.name}: {name}")
        gap = max(gap, np.abs(own["mean_yield"] / found["mean_yield"] - 1).max())
        cells += len(own) * baseline.replicates * baseline.years
    note(f"{len(tables['surface']) // 14} scenarios, {cells / 1e6:.0f} million years; mean yields agree to {gap:.0e}")
    for case, (one, two) in zip(("Pollock thresholds: simulations", "The whole study"), pairs.T, strict=True):
        faster(case, np.median(two), "NumPy", numpy, memory)
        faster(case, np.median(two), "Itself on one core", np.median(one))
        note(f"{case}: quartiles of the second core's gain", np.quantile(one / two, [0.25, 0.5, 0.75]).round(2))


if __name__ == "__main__":
    main()
