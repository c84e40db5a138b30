"""How each number at age is to be found. That follows from the options and the zero catches alone."""

from typing import NamedTuple

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.models.natural_mortality import MortalityGroups
from assess.models.vpa.rules import Rules
from assess.stock.stock import Stock

# A number is carried forward after its cohort's last catch; traced back from its survivors, or estimated; or
# anchored at the last catch by an assumed F.
CARRIED, TRACED, ANCHORED = range(3)
# Positions in `Plan.options`.
OLDEST, OLDEST_RATIO, LAST_FISHED, POPE, HEINCKE, RULE_IN_LAST_YEAR, TERMINAL_F = range(7)


class Plan(NamedTuple):
    """The kernel's input; all floats, so that PyMC can hold it as data.

    role, mortality_pattern, mortality_group: (year, age), with the year after the last catch.
    full_ages: 1 where F counts towards the level that the partial recruitment multiplies.
    reference_ages: 1 where F counts towards the oldest true age's.
    vulnerability_years, recruitment_years: 1 in the years that are averaged.
    """

    catch: Floats
    role: Floats
    mortality_pattern: Floats
    mortality_group: Floats
    partial_recruitment: Floats
    full_ages: Floats
    reference_ages: Floats
    plus_group_ratio: Floats
    vulnerability_years: Floats
    recruitment_years: Floats
    options: Floats


def roles(stock: Stock, catch: Floats, estimated_ages: list[int]) -> np.ndarray:
    oldest = len(stock.true_ages) - 1
    role = np.vstack([np.where(catch > 0, ANCHORED, CARRIED), np.isin(stock.ages, estimated_ages) * TRACED])
    for year in reversed(range(len(catch))):
        role[year, :oldest][role[year + 1, 1 : oldest + 1] != CARRIED] = TRACED
    return role


def along_cohorts(marked: np.ndarray, true_ages: int) -> np.ndarray:
    """Every (year, age) of each cohort that is marked at some true age. The plus group keeps its own marks."""
    ages = np.arange(marked.shape[1])
    cohort, true = np.arange(len(marked))[:, None] - ages, ages < true_ages
    return np.where(true, np.isin(cohort, cohort[marked & true]), marked)


def make_plan(
    stock: Stock, catch: Floats, role: np.ndarray, rules: Rules, mortality: MortalityGroups, reported: tuple[int, int]
) -> Plan:
    """`reported` gives the first and last ages of reported F."""
    ages, years = stock.ages, stock.catch_years
    oldest = len(stock.true_ages) - 1
    fished = np.flatnonzero(catch[:, : oldest + 1].any(axis=1))
    partial, window = np.ones(len(ages)), np.zeros(len(years))
    if rules.partial_recruitment is not None:
        partial[: oldest + 1] = rules.partial_recruitment
        full = partial == partial[: oldest + 1].max()
    else:
        full = _within(ages, reported)
        recent = fished[:-1][-(rules.vulnerability_years or 0) :]
        window[recent] = 1
        caught = catch[recent].sum(axis=0) > 0
        needed = (role[fished[-1]] == ANCHORED) & (np.arange(len(ages)) <= oldest - rules.rule_in_last_year)
        unknown = ages[~caught & (needed | (full & ~caught[full].any()))]
        require(
            not len(unknown),
            f"the {len(recent)} fished years before {years[fished[-1]]} have no catch at age "
            f"{', '.join(map(str, unknown))}, so give no vulnerability. Raise vulnerability_years, or give "
            "partial_recruitment.",
        )
    known_recruits = role[:-1, 0] != CARRIED
    typical = known_recruits & _within(years, rules.recruitment_years)
    require(typical.any(), "no cohort that recruited in recruitment_years was ever caught")
    first, last = rules.oldest_age_from
    if rules.oldest_age_rule == "heincke":
        # His ratio is of the ages after the first, a year on, to the ages before the last.
        last = max(last - 1, first)
    rows = np.minimum(np.arange(len(years) + 1), len(stock.years) - 1)
    options = {
        OLDEST: oldest,
        OLDEST_RATIO: rules.oldest_age_ratio,
        LAST_FISHED: fished[-1],
        POPE: rules.catch_equation == "pope",
        HEINCKE: rules.oldest_age_rule == "heincke",
        RULE_IN_LAST_YEAR: rules.rule_in_last_year,
        TERMINAL_F: rules.tuning == "terminal_f",
    }
    plan = {
        "catch": catch,
        "role": role,
        "mortality_pattern": mortality.pattern[rows],
        "mortality_group": mortality.membership[rows],
        "partial_recruitment": partial,
        "full_ages": full,
        "reference_ages": _within(ages, (first, last)) & (ages < ages[oldest]),
        "plus_group_ratio": np.broadcast_to(rules.plus_group_ratio or 1, len(years)),
        "vulnerability_years": window,
        "recruitment_years": typical,
        "options": [options[position] for position in range(len(options))],
    }
    return Plan(**{name: np.array(values, dtype=float, order="C") for name, values in plan.items()})


def _within(values: np.ndarray, span: tuple[int, int] | list[int]) -> np.ndarray:
    return (values >= span[0]) & (values <= span[1])
