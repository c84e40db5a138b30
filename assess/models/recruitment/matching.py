"""Whether a table of spawners and recruits suits the assessment that is to take its curves."""

import warnings

import numpy as np

from assess.errors import InputWarning, require
from assess.stock.pairs import PairedStocks, Pairs
from assess.stock.population import Population
from assess.stock.units import conversion

# Where a table and an assessment have the same years, they are refused or warned of if they differ by these factors.
_MOST_APART, _NOTABLY_APART = 5.0, 1.25


def unit_factors(pairs: Pairs, population: Population, compare: bool = True) -> tuple[float, float]:
    """What puts a table's spawners and recruits in a population's units. compare: refuse amounts far from its own."""
    require(len(population.ages) > 1 and len(population.years), "the assessment needs ages and a history")
    years, factors = population.years[: population.parents.shape[1]], []
    for name, unit, ours, theirs in (
        ("spawners", pairs.spawners_unit, pairs.spawners, population.parents),
        ("recruits", pairs.recruits_unit, pairs.recruits, population.offspring),
    ):
        wanted = population.unit(name)
        factor = 1.0 if unit == wanted else conversion(unit, wanted)
        if factor is None:
            _warn(f"The table's {name} ({unit}) are taken to be in the assessment's unit ({wanted}).")
        factors.append(factor or 1.0)
        ours, theirs = ours[np.isin(pairs.years, years)], np.median(theirs, axis=0)[np.isin(years, pairs.years)]
        ratio = np.median(factors[-1] * ours / theirs) if compare and len(ours) else 1.0
        require(
            1 / _MOST_APART < ratio < _MOST_APART,
            f"in the same years, the table's {name} are {ratio:.3g} times the assessment's, which are in {wanted}. "
            "Check the unit in the header.",
        )
        if abs(np.log(ratio)) > np.log(_NOTABLY_APART):
            _warn(
                f"In the same years, the table's {name} are {ratio:.2g} times the assessment's. The stock's past and "
                "its future are then on different scales, which shifts MSY and every projection."
            )
    if compare and not np.isin(pairs.years, years).any():
        _warn("The table and the assessment have no year class in common, so nothing shows that their scales agree.")
    return factors[0], factors[1]


def require_same_age(table: PairedStocks, population: Population) -> None:
    require(
        table.recruit_age in (0, population.recruit_age),
        f"the table's recruits are of age {table.recruit_age}, and the assessment's of age {population.recruit_age}",
    )


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=5)
