"""The reference points of a production curve."""

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.production import WITH_THRESHOLD, ProductionCurve

NEEDS_AGES = "'{}' is found per recruit, which needs ages, and a production model has none. Use the MSY levels."
# The names that other models give to the same levels, so that one rule serves any model.
ALIASES = {
    "ssb_msy": "biomass_msy",
    "harvest_rate_msy": "f_msy",
    **dict.fromkeys(("unfished_ssb", "unfished_vulnerable"), "unfished_biomass"),
}
_HALVINGS = 40


def quantities(curve: ProductionCurve) -> dict[str, str]:
    """The name of every reference point, and the quantity of which it is a level."""
    found = {
        "msy": "catch_biomass",
        **dict.fromkeys(("f_msy", "f_msy_lower", "f_msy_upper"), "fishing_mortality"),
        "biomass_msy": "biomass",
        "depletion_msy": "depletion",
        "unfished_biomass": "biomass",
    }
    if curve.form in WITH_THRESHOLD:
        found |= {"threshold_biomass": "biomass", "threshold_depletion": "depletion", "f_crash": "fishing_mortality"}
    return found


def points(curve: ProductionCurve, near: float) -> dict[str, Floats]:
    """By draw. `near` is the share of MSY at the ends of its range, which stops short of a collapse."""
    peak, target = curve.depletion_msy, near * curve.msy / curve.capacity

    def range_ends(towards: Floats) -> Floats:
        inside, outside = peak, towards
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            enough = middle * curve.per_capita(middle) >= target
            inside, outside = np.where(enough, middle, inside), np.where(enough, outside, middle)
        return curve.per_capita(inside)

    found = {
        "msy": curve.msy,
        "f_msy": curve.f_msy,
        "f_msy_lower": range_ends(np.ones(len(peak))),
        "f_msy_upper": range_ends(curve.lowest_stable),
        "biomass_msy": peak * curve.capacity,
        "depletion_msy": peak,
        "unfished_biomass": curve.capacity,
    }
    if curve.form in WITH_THRESHOLD:
        found |= {
            "threshold_biomass": curve.shape * curve.capacity,
            "threshold_depletion": curve.shape,
            "f_crash": curve.per_capita(curve.lowest_stable),
        }
    return found | {alias: found[name] for alias, name in ALIASES.items()}
