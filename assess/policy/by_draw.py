"""Status and advice as they would be if each draw were the truth."""

import numpy as np

from assess.biology.arrays import Floats
from assess.policy.reference_points import ReferencePoints
from assess.projection.course import Course
from assess.projection.engine import Rule, Simulation
from assess.projection.harvest import CLOSED


def advice_by_draw(course: Course, points: ReferencePoints, rule: Rule) -> dict[str, Floats]:
    """The rule's own settings are the same in every draw."""
    simulation, population = Simulation(course), points.population
    totals = simulation.reach(course.first_managed, CLOSED).fish(simulation.decide(rule))
    asked, count = totals[population.units.taken] + totals["shortfall"], len(population)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "tac": np.bincount(course.draws, asked, count) / np.bincount(course.draws, minlength=count),
            "depletion": population.history["depletion"][:, -1],
            "fishing_to_msy": population.fishing_mortality[:, -1] / points["f_msy"],
            "msy": points["msy"],
        }
