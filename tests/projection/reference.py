"""The engine again in plain NumPy, with the package's formulae left out; and a random stock to try both on."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

import assess
from assess.projection import packed
from assess.projection.course import Conditions, past_course
from assess.projection.engine import run_years
from assess.stock.schedules import Fleets
from tests.simulation import Species

FLEETS = ("trawl", "nets", "lines")


def one_year(numbers, stock, fleets, rates, plus_group):
    """numbers and each of `stock`: by age. Each of `fleets`: by (fleet, age). rates: by fleet."""
    by_fleet = rates[:, None] * fleets["selectivity"]
    fishing, natural = by_fleet.sum(axis=0), stock["natural_mortality"]
    mean = numbers * -np.expm1(-fishing - natural) / (fishing + natural)
    spawning = numbers * np.exp(
        -fishing * stock["fishing_before_spawning"] - natural * stock["natural_before_spawning"]
    )
    alive = numbers * np.exp(-fishing - natural)
    older = np.append(0, alive[:-1])
    older[-1] += alive[-1] * plus_group
    return older, {
        "numbers": numbers.sum(),
        "biomass": numbers @ stock["weight"],
        "mean_biomass": mean @ stock["mean_weight"],
        "ssb": spawning @ (stock["maturity"] * stock["spawning_weight"]),
        "fishing_mortality": rates,
        "catch_numbers": by_fleet @ mean,
        "landings": (by_fleet * (1 - fleets["discard_share"]) * fleets["landed_weight"]) @ mean,
        "discards": (by_fleet * fleets["discard_share"] * fleets["discard_weight"]) @ mean,
    }


def rates_for(decision, totals_at, shares, cap):
    """Each fleet's F. Several quotas are solved one at a time, round and round."""

    def solve(harvest, rates_at, own):
        def missing(rate):
            totals = totals_at(rates_at(rate))
            return harvest.amount - np.sum(
                (totals["landings"] + totals["discards"] * (harvest.kind == "removals"))[own]
            )

        if harvest.kind == "fishing_mortality":
            return harvest.amount
        return cap if missing(cap) > 0 else brentq(missing, 0, cap, xtol=1e-18, rtol=1e-15)

    if isinstance(decision, assess.Harvest):
        return shares * solve(decision, lambda rate: rate * shares, slice(None))
    rates = np.zeros(len(decision))
    while True:
        before = rates.copy()
        for fleet, name in enumerate(FLEETS):
            rates[fleet] = solve(
                decision[name], lambda x, f=fleet: np.where(np.arange(len(rates)) == f, x, rates), fleet
            )
        if np.allclose(rates, before, rtol=1e-14, atol=0):
            return rates


def project(course, decisions, recruits_of):
    """Totals by (replicate, year), given the course's noisy biology. recruits_of(SSB) is of the lagged year."""
    population, results = course.population, []
    biology = [
        packed.realised(course.dynamics.biology.packed(year), course.draws, course.luck.replicates)
        for year in course.years
    ]
    for replicate, draw in enumerate(course.draws):
        numbers, ssb, rows = population.survivors[draw], list(population.history["ssb"][draw]), []
        for own, decision in zip(biology, decisions, strict=True):
            stock = dict(zip(packed.OF_STOCK, own[..., replicate], strict=False))
            of_fleets = own[len(stock) :, :, replicate].reshape(len(FLEETS), -1, len(numbers)).swapaxes(0, 1)
            given = (stock, dict(zip(packed.OF_FLEET, of_fleets, strict=True)))
            numbers[0] = recruits_of(ssb[-population.recruit_age])

            def year_at(rates, numbers=numbers, given=given):
                return one_year(numbers, *given, rates, population.plus_group)

            cap = course.conditions.max_fishing_mortality
            numbers, totals = year_at(
                rates_for(decision, lambda r, at=year_at: at(r)[1], population.fleets.shares[draw], cap)
            )
            ssb.append(totals["ssb"])
            parts = {f"{k}[{name}]": v[f] for k, v in totals.items() if np.ndim(v) for f, name in enumerate(FLEETS)}
            rows.append({name: np.sum(value) for name, value in totals.items()} | parts)
        results.append(rows)
    return {name: np.array([[row[name] for row in rows] for rows in results]) for name in results[0][0]}


def random_population(seed, draws=3, **species):
    """A simulated stock with three fleets, in which numbers, M and selectivity differ between draws."""
    rng, population = np.random.default_rng(seed), Species(**species).population(draws=draws)
    ages = len(population.ages)
    selectivity = rng.uniform(0.01, 1, (draws, 3, ages))
    selectivity[:, 1, 0] = 0
    fleets = Fleets(
        names=FLEETS,
        selectivity=selectivity / selectivity.max(axis=-1, keepdims=True),
        discard_share=rng.uniform(0, 0.6, (1, 3, ages)) * [[1], [1], [0]],
        landed_weight=rng.uniform(0.2, 2, (1, 3, ages)),
        discard_weight=rng.uniform(0.1, 1, (1, 3, ages)),
        shares=rng.dirichlet([3, 3, 3], draws),
        counted=np.ones(3),
        level=np.zeros((3, ages)),
    )
    future = replace(population.future, natural_mortality=rng.uniform(0.05, 0.9, (draws, 1, ages)))
    numbers = population.numbers * rng.lognormal(0, 0.5, population.numbers.shape)
    return replace(population, numbers=numbers, future=future, fleets=fleets)


def totals(population, rule, years=5, **options):
    return assess.project(population, {"rule": rule}, years, **options).draws["rule"]


def numbers_at_age(course, rule):
    """By (replicate, year, age)."""
    seen = []
    list(run_years(course, rule, lambda numbers: seen.append(numbers.T.copy())))
    return np.stack(seen, axis=1)


def replayed_numbers(population, rule):
    return numbers_at_age(past_course(population, Conditions(max_fishing_mortality=100)), rule)
