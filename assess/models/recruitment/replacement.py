"""Steepness and MSY quantities of a curve, by draw and with their units."""

from typing import TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.general_curve import GeneralCurve
from assess.policy.reference_points import reference_points
from assess.stock.pairs import Pairs
from assess.stock.population import Population
from assess.stock.recruitment import AveragedRecruitment

Points: TypeAlias = dict[str, tuple[Floats, str]]


def of_curve(curve: GeneralCurve, pairs: Pairs) -> Points:
    """With no ages, yield is the spawners that a generation can spare: Goodyear's maximum excess recruitment."""
    lifetime = np.full(len(curve.scale), pairs.spawners_per_recruit)
    spawners, unfished = curve.most_surplus(lifetime), curve.equilibrium(lifetime)
    with np.errstate(invalid="ignore", divide="ignore"):
        returning = curve.recruits(spawners) * lifetime
        ratio = spawners / returning
    return _of_unfished(curve, lifetime, unfished, pairs.spawners_unit, pairs.recruits_unit) | {
        "msy": (returning - spawners, pairs.spawners_unit),
        "spawners_msy": (spawners, pairs.spawners_unit),
        "depletion_msy": (spawners / np.where(unfished > 0, unfished, np.nan), "proportion"),
        "spr_msy": (ratio, "proportion"),
        "f_msy": (-np.log(ratio), "per generation"),
    }


def of_population(population: Population) -> Points:
    own, points, unit = population.curve, reference_points(population), population.unit
    assert isinstance(own, AveragedRecruitment)
    lifetime = own.unfished_spawners / own.unfished_recruitment
    return _of_unfished(own.general, lifetime, own.unfished_spawners, unit("spawners"), unit("recruits")) | {
        "msy": (points["msy"], unit("catch_biomass")),
        "depletion_msy": (points["depletion_msy"], "proportion"),
        "f_msy": (points["f_msy"], "per year"),
    }


def _of_unfished(curve: GeneralCurve, lifetime: Floats, unfished: Floats, spawners: str, recruits: str) -> Points:
    viable = np.where(unfished > 0, 1, np.nan)
    return {
        "steepness": (curve.recruits(0.2 * unfished) * lifetime / (unfished * viable), ""),
        "compensation": (curve.compensation(lifetime), ""),
        "unfished_spawners": (unfished * viable, spawners),
        "unfished_recruits": (unfished * viable / lifetime, recruits),
    }
