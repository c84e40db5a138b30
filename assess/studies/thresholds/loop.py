"""Fishing under a threshold that is estimated anew each year."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from assess.biology.arrays import Floats
from assess.policy.equilibrium import MAX_F
from assess.policy.measures import QUANTITIES, lifetime, look
from assess.policy.surface.baseline import Baseline
from assess.policy.surface.trials import Family, Fished, fish_year, score_year
from assess.projection.course import Course
from assess.projection.engine import Simulation
from assess.projection.noise import Source
from assess.projection.scores import Scorer, Sums, Yardsticks, scores
from assess.stock.age_population import AgePopulation
from assess.stock.summary import summarise
from assess.studies.thresholds.methods import METHODS, Knowledge
from assess.studies.thresholds.record import Record

# In place of a method: the unfished stock is known.
KNOWN = "known"
FIRST_FALLBACK = 0.25
_HALVINGS = 10


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """course: its first `history` years are fished at random, with no threshold, and give the first data.

    start: the mean stock at the end of those years, as a share of the unfished one.
    rate: the level of fishing from then on.
    on_mean, natural_mortality, coupling: as in `Knowledge`.
    """

    course: Course
    family: Family
    baseline: Baseline
    yardsticks: Yardsticks
    history: int
    start: float
    rate: float
    on_mean: bool
    natural_mortality: float
    coupling: float
    interval: float = 0.9


def run_methods(experiment: Experiment, methods: Sequence[str], shares: Sequence[float]) -> dict[str, Any]:
    """`policies` and `years` are rows. Thresholds are given as shares of the true unfished stock."""
    heaviest, start = _heaviest_history(experiment)
    policies, years = [], []
    for method in (*methods, KNOWN):
        own = shares if method in ("percentage", KNOWN) else [np.nan]
        sums, thresholds, failed = _run(experiment, heaviest, method, np.nan_to_num(own, nan=1.0))
        scored, thresholds = scores(sums, len(thresholds)), thresholds / experiment.baseline.typical_unfished
        for position, share in enumerate(own):
            names, levels = {"method": method, "share": share}, thresholds[:, position]
            mean, whole = levels.mean(), summarise(levels.ravel(), experiment.interval)
            spread: dict[str, Any] = {f"threshold_{name}": value for name, value in whole.items()}
            spread |= {"threshold_cv": levels.std() / mean if mean else np.nan, "threshold_spread": _spread(levels)}
            policies.append(
                names | spread | {"failed": failed[position]} | {name: row[position] for name, row in scored.items()}
            )
            by_year = summarise(levels.T, experiment.interval) if method != KNOWN else {}
            years += [
                names | {"year": year} | dict(zip(by_year, row, strict=True))
                for year, row in enumerate(zip(*by_year.values(), strict=True), start=1)
            ]
    return {"policies": policies, "years": years, "start": start, "heaviest": heaviest}


def _spread(levels: Floats) -> float:
    """What the CV of a normal would be with this median and middle 90%. A few wild estimates do not rule it."""
    low, middle, high = np.quantile(levels, [0.05, 0.5, 0.95])
    return (high - low) / (2 * ndtri(0.95) * middle) if middle else np.nan


def _run(experiment: Experiment, heaviest: float, method: str, shares: Floats) -> tuple[Sums, Floats, Floats]:
    """The sums by (share, replicate); thresholds by (year, share, replicate); and how often the estimate failed."""
    course, unfished = experiment.course.repeated(len(shares)), experiment.baseline.typical_unfished
    known = _knowledge(experiment, course)
    (simulation, record), share = _lived(experiment, course, heaviest), shares.repeat(len(experiment.course))
    at_risk = experiment.yardsticks.limit * course.population.curve.unfished_spawners[course.draws]
    scorer = Scorer(len(course), experiment.yardsticks, at_risk, experiment.baseline.at_msy[course.draws])
    total, successes, thresholds = np.zeros(len(course)), np.zeros(len(course)), []
    for _ in range(len(course.years) - experiment.history):
        record.open_year(look(simulation.year, experiment.family.measure).seen)
        with np.errstate(all="ignore"):
            estimate = share * (unfished if method == KNOWN else METHODS[method](record, known))
        good = np.isfinite(estimate)
        fallback = np.where(successes > 0, total / np.maximum(successes, 1), FIRST_FALLBACK * unfished)
        thresholds.append(np.where(good, estimate, np.where(share > 0, fallback, 0)))
        total, successes = total + np.where(good, estimate, 0), successes + good
        year = fish_year(simulation, experiment.family, experiment.rate, thresholds[-1])
        score_year(scorer, course, year)
        _close(record, experiment.family, year)
    by_share = (len(shares), -1)
    failed = 1 - successes.reshape(by_share).mean(axis=1) / len(thresholds)
    return (
        Sums(*(each.reshape(by_share) for each in scorer.sums)),
        np.reshape(thresholds, (len(thresholds), *by_share)),
        failed,
    )


def _catch_name(family: Family) -> str:
    return "catch_numbers" if family.measure == "numbers" else "catch_biomass"


def _close(record: Record, family: Family, year: Fished) -> None:
    """The year's error is in its spawners and recruits too. Its catch is known."""
    error, totals = year.seen / np.maximum(year.stock, np.finfo(float).tiny), year.totals
    record.close_year(year.seen, totals[_catch_name(family)], totals["spawners"] * error, totals["recruits"] * error)


def _lived(experiment: Experiment, course: Course, heaviest: float) -> tuple[Simulation, Record]:
    """Up to the first year with a threshold."""
    family, population, lightest = experiment.family, course.population, experiment.baseline.rate / 2
    simulation = Simulation(course)
    record = Record(len(course), population.recruit_age, experiment.baseline.typical_unfished)
    if len(population.years):
        past, stock = population.history, population.history[QUANTITIES[family.measure]]
        if family.measure == "ssb_before_fishing" and isinstance(population, AgePopulation):
            stock = population.past.quantities(population.numbers, 0 * population.fishing_mortality, "numbers")["ssb"]
        series = (stock, past[_catch_name(family)], past["spawners"], population.numbers[..., 0])
        for position, year in enumerate(population.years):
            true, catch, spawners, recruits = (each[course.draws, position] for each in series)
            error = course.conditions.observation.multiplier(course.luck, Source.OBSERVATION, int(year))
            record.open_year(true * error)
            record.close_year(true * error, catch, spawners * error, recruits * error)
    for year in course.years[: experiment.history]:
        rate = lightest + (heaviest - lightest) * course.luck.uniform(Source.PAST_FISHING, int(year))
        fished = fish_year(simulation, family, rate, 0.0)
        record.open_year(fished.seen)
        _close(record, family, fished)
    return simulation, record


def _heaviest_history(experiment: Experiment) -> tuple[float, float]:
    """The top of the range of early fishing, and the mean share of the unfished stock that it leaves."""
    course, measure = experiment.course, experiment.family.measure

    def left(heaviest: float) -> float:
        stock = look(_lived(experiment, course, heaviest)[0].year, measure).true
        return float((stock / experiment.baseline.unfished[course.draws]).mean())

    low, high = experiment.baseline.rate / 2, 1.0 if experiment.family.control == "rate" else MAX_F
    for _ in range(_HALVINGS * bool(experiment.history)):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if left(middle) > experiment.start else (low, middle)
    return float(low), left(low)


def _knowledge(experiment: Experiment, course: Course) -> Knowledge:
    population = course.population
    stock = spawners = np.ones((len(population), 1))
    if population.has_ages:
        stock, spawners = lifetime(population, experiment.family.measure, np.zeros((len(population), 1)))
    own = {name: getattr(experiment, name) for name in ("on_mean", "natural_mortality", "coupling")}
    return Knowledge(stock=stock[course.draws, 0], spawners=spawners[course.draws, 0], **own)
