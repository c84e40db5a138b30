"""The cohort and the life cycle that `[sequential]` states."""

from collections.abc import Iterator

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require, suggest
from assess.stock.age_population import AgePopulation
from assess.stock.schedules import Fleets
from assess.studies.sequential.cohort import MONTHS, Cohort, Fishery, kilograms
from assess.studies.sequential.stages import LifeCycle, Stage
from assess.workflow.model_file import Source
from assess.workflow.stated_schema import StatedAges
from assess.workflow.studies.sequential_schema import FisherySection, PriceSection, SequentialSection
from assess.workflow.studies.variants import Variant


def cohort_of(variant: Variant, most_draws: int) -> tuple[Cohort, LifeCycle | None]:
    section, source = variant.section(SequentialSection), variant.source.within("sequential")
    population = variant.by_age("sequential")
    population = population.take(population.spread(min(len(population), most_draws)))
    monthly = isinstance(variant.file, StatedAges) and variant.file.population.step == "month"
    level: Floats | None = None
    if section.fishing_mortality is not None:
        level = np.array([[section.fishing_mortality]])
    elif len(population.years):
        level = population.fishing_mortality[:, -variant.file.advice.status_quo_years :].mean(axis=1, keepdims=True)
    fisheries = list(_fisheries(section, source, population, level, monthly))
    with source.at():
        require(fisheries, "give fishing_mortality, at which the population's own fleets fish, or name some fisheries")
        require(any(each.fishing_mortality.any() for each in fisheries), "no fishery has an F above zero")
    cohort = Cohort(population, fisheries, 1 if monthly else MONTHS).in_order()
    stages = []
    for name, stage in section.stages.items():
        with source.at("stages", name):
            stages.append(Stage(name=name, **stage.given()))
    with source.at("stages"):
        require(
            not stages or any(stage.form != "linear" for stage in stages),
            "at least one needs a form that is not linear, or nothing limits the stock",
        )
        return cohort, LifeCycle(cohort, sorted(stages, key=lambda stage: stage.age)) if stages else None


def _fisheries(
    section: SequentialSection, source: Source, population: AgePopulation, level: Floats | None, monthly: bool
) -> Iterator[Fishery]:
    """level: by draw, the reported F of the population's own fleets. Without one, only those that are named fish."""
    fleets, scale = population.fleets or Fleets.single(population.future), kilograms(population)
    named = dict.fromkeys(fleets.names if level is not None else (), FisherySection()) | section.fisheries
    with source.at("fishing_mortality"):
        require(
            section.fishing_mortality is None or any(named[name].fishing_mortality is None for name in fleets.names),
            "has no effect, as every fleet has its own",
        )
    unpriced = [name for name, own in named.items() if own.price is None]
    with source.at("price"):
        require(
            section.price is not None or len(unpriced) in (0, len(named)),
            f"this is required, as some fisheries have a price but not {', '.join(unpriced)}",
        )
        require(section.price is None or unpriced, "has no effect, as every fishery has its own")
    for name, own in named.items():
        fleet = fleets.names.index(name) if name in fleets.names else None
        size, kept = population.future.catch_weight[:, 0], np.ones((1, 1))
        if fleet is not None:
            size, kept = fleets.landed_weight[:, fleet], 1 - fleets.discard_share[:, fleet]
        with source.at("fisheries", name):
            require(name.strip(), "a fishery needs a name")
            rates = _rates(own, population.ages, fleets, name, level)
        with source.at("fisheries", name, "months"):
            require(not (own.months and monthly), "has no effect when ages are in months; use ages")
        with source.at(*("fisheries", name) * (own.price is not None), "price"):
            price = _price(section.price if own.price is None else own.price, size, scale)
        yield Fishery(
            name=name, fishing_mortality=rates, landed=kept * size * (scale or 1), price=price, months=own.months
        )


def _rates(own: FisherySection, ages: np.ndarray, fleets: Fleets, name: str, level: Floats | None) -> Floats:
    rate, span = own.fishing_mortality, f"ages {ages[0]} to {ages[-1]}"
    if isinstance(rate, list):
        require(own.ages is None, "ages has no effect when fishing_mortality is a list by age")
        require(len(rate) == len(ages), f"fishing_mortality has {len(rate)} values, but {span} need {len(ages)}")
        return np.array([rate])
    if own.ages:
        require(rate is not None, "ages needs a fishing_mortality")
        require(ages[0] <= own.ages[0] <= own.ages[1] <= ages[-1], f"ages is the first and the last, within {span}")
        return np.where((ages >= own.ages[0]) & (ages <= own.ages[1]), rate or 0.0, 0.0)[None]
    require(
        name in fleets.names,
        "a new fishery needs fishing_mortality, as a list by age or with ages; and the population has no fleet of this "
        f"name. {suggest(name, fleets.names)}",
    )
    fleet = fleets.names.index(name)
    if rate is not None:
        return rate * fleets.selectivity[:, fleet]
    require(level is not None, "needs a fishing_mortality, here or for all the fleets under [sequential]")
    assert level is not None
    return level * fleets.shares[:, fleet, None] * fleets.selectivity[:, fleet]


def _price(price: float | PriceSection | None, size: Floats, scale: float | None) -> Floats | float:
    if not isinstance(price, PriceSection):
        return np.nan if price is None else price
    require(scale, "a price by size needs the unit of the stock's weights, which is not known")
    require(len(price.grams) == len(price.per_kg), "grams and per_kg must have as many values")
    require(np.all(np.diff(price.grams) > 0), "grams must rise")
    return np.interp(1000 * size * (scale or 1), price.grams, price.per_kg)
