"""Numbers at age for other projection programs."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.course import Conditions, future_course
from assess.projection.engine import Simulation
from assess.stock.ensemble import Ensemble
from assess.stock.population import Population


def opening_numbers(population: Population, conditions: Conditions) -> Floats:
    """By (draw, age), at the start of the year after the data, with no retrospective adjustment.

    Recruits that are not known are one draw from the generator.
    """
    require(not isinstance(population, Ensemble), "an ensemble has no numbers at age to write; each of its members has")
    require(population.has_ages, "a production model has no numbers at age to write")
    plain = replace(conditions, replicates=None, simulations=None, retrospective=1.0, interim=(), carry="draw")
    return Simulation(future_course(population, 1, plain)).year.with_recruits().T


def save_bsn(numbers: Floats, path: Path) -> None:
    np.savetxt(path, numbers, fmt="%.7g", delimiter="  ")


def write_bsn(population: Population, path: str | Path, *, seed: int = 1) -> None:
    """Write an AGEPRO bootstrap file: for each draw, a line of numbers at age at the start of the year after the data.

    They are in the population's unit of numbers, so for thousands the factor under [BOOTSTRAP] is 1000.
    """
    save_bsn(opening_numbers(population, Conditions(seed=seed)), Path(path))
