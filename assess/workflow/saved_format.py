"""The names under which objects are saved in a run folder. They never change, whatever the code calls things."""

from collections.abc import Mapping
from typing import Any

from assess.policy.control_rules import DFO, ICES, NPFMC, Closure, FortyTen
from assess.policy.guideline import Guideline
from assess.policy.reproductive_potential import ConstantPotential
from assess.policy.rules import Aggressive, Cautious, FixedEscapement, FixedRate


class SavedFields:
    """To rename an attribute, take its saved name out of `same` and pass `saved_name="new_attribute"`."""

    def __init__(self, same: str, **renamed: str) -> None:
        self.attributes = {name: name for name in same.split()} | renamed

    def of(self, instance: object) -> dict[str, Any]:
        """Its values, by their saved names."""
        return {saved: getattr(instance, attribute) for saved, attribute in self.attributes.items()}

    def arguments(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Saved values, by the attributes that take them. Any that an older run lacks keep their defaults."""
        return {attribute: values[saved] for saved, attribute in self.attributes.items() if saved in values}


SAMPLING = SavedFields("chains tune draws target_accept retry")
UNITS = SavedFields("biomass numbers catch_measure quota_measure")
POPULATION = SavedFields("numbers fishing_mortality next_recruits supposed_recruits")

RECRUITMENT_SETTINGS = SavedFields("curve on_eggs bias_correction")
RECRUITMENT = SavedFields("unfished_recruitment unfished_spawners compensation sd autocorrelation")
DERISO = SavedFields("shape")
AVERAGED_SETTINGS = SavedFields("changed")
AVERAGED = SavedFields("scale power bend sharpness knee decay partial_autocorrelation drift_sd")

SCHEDULES = SavedFields(
    "natural_mortality selectivity weight catch_weight landed_weight maturity mature_weight spawning "
    "fishing_before natural_before"
)
FLEETS_SETTINGS = SavedFields("names counted level")
FLEETS = SavedFields("selectivity discard_share landed_weight discard_weight shares")

PRODUCTION = SavedFields("capacity rate shape")

LENGTHS = SavedFields("first last natural_mortality recruit_lengths")
LENGTH_LIFE_HISTORY = SavedFields(
    "spawning_time mating_time fishing_time growth_before_deaths first_half_growth first_half_mortality "
    "recruit_age last_age natural_mortality weight_coefficient weight_exponent asymptotic_length growth_rate "
    "growth_sd recruit_length recruit_length_sd recruit_length_variation selectivity_length selectivity_slope "
    "maturity_age sex_change sex_change_age sex_change_first_age sex_change_length sex_change_slope sex_change_time "
    "spawning_interval sex_ratio protected_females smallest_length largest_length bin_width assumed"
)

_CONTROL_RULE = SavedFields("fishing_mortality trigger limit")
# The `kind` of each rule in the table `rules`, and the columns that it fills.
RULES: dict[type, tuple[str, SavedFields]] = {
    FixedRate: ("FixedRate", SavedFields("rate")),
    FixedEscapement: ("FixedEscapement", SavedFields("escapement")),
    Aggressive: ("Aggressive", SavedFields("rate escapement")),
    Cautious: ("Cautious", SavedFields("rate escapement")),
    ICES: ("ICES", _CONTROL_RULE),
    NPFMC: ("NPFMC", _CONTROL_RULE),
    FortyTen: ("FortyTen", _CONTROL_RULE),
    DFO: ("DFO", _CONTROL_RULE),
    Closure: ("Closure", SavedFields("limit fishing_mortality rate of quota")),
    ConstantPotential: ("ConstantPotential", SavedFields("fishing_mortality limit")),
    Guideline: ("Guideline", SavedFields("fishing_mortality limit survey_interval")),
}
