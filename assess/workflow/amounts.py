"""Numbers that a model file gives by name, such as "0.75 * f_msy", and the harvests and rules made of them."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from assess.errors import InputError, in_words, require, require_choice
from assess.policy.control_rules import CONTROL_RULES, Closure
from assess.policy.guideline import Guideline
from assess.policy.measures import QUANTITIES
from assess.policy.production import NEEDS_AGES
from assess.policy.reference_points import is_per_recruit
from assess.policy.reproductive_potential import ConstantPotential
from assess.policy.rules import RULES
from assess.projection.engine import Rule
from assess.projection.harvest import Decision, Harvest, Schedule
from assess.projection.risk import Threshold
from assess.stock.ensemble import RATIOS
from assess.workflow.generators import by_year, change_of, generator_of
from assess.workflow.scenario_schema import HarvestSection, RuleSection

_MULTIPLE = re.compile(r"\s*(?:([0-9.]+(?:[eE][+-]?[0-9]+)?)\s*\*)?\s*(.*?)\s*", re.DOTALL)
_USUAL = {
    "ices": {"fishing_mortality": "f_msy"},
    "npfmc": {"fishing_mortality": "f_spr_40", "trigger": "ssb_spr_40"},
    "forty_ten": {"fishing_mortality": "f_msy", "trigger": "0.4 * unfished_ssb"},
    "dfo": {"fishing_mortality": "f_msy", "trigger": "0.8 * ssb_msy"},
}
_TITLES = {"ices": "ICES", "npfmc": "NPFMC tier 3", "forty_ten": "40-10", "dfo": "DFO"}
SPR_NAME = re.compile(r"(?:f|ssb)_spr_([1-9][0-9]?(?:\.[0-9]*[1-9])?)")


@dataclass(frozen=True)
class Amounts:
    """quantities: that of which each known name is a level. `used` gathers the names that have been looked up.

    taken: the quantity that quotas count.
    has_ages: if not, "ssb" and "vulnerable" are other names for "biomass", unless SSB is among the ratios.
    ratios: the quantities that an ensemble's members define differently, so that a level must be a name.
    """

    quantities: Mapping[str, str]
    value_of: Callable[[str], float]
    taken: str
    has_ages: bool = True
    used: list[str] = field(default_factory=list)
    ratios: Collection[str] = ()

    def __call__(self, amount: float | str, quantity: str) -> float:
        if not isinstance(amount, str):
            if amount and quantity in self.ratios:
                what, name = RATIOS[quantity][0], "f_msy" if quantity == "fishing_mortality" else "ssb_msy"
                raise InputError(
                    f"the pooled runs define {what} differently, so {amount:g} would not mean the same in each. "
                    f'State it by name, such as "0.8 * {name}", which each run takes from its own.'
                )
            return amount
        factor, name = multiple_of(amount)
        require(self.has_ages or not is_per_recruit(name), NEEDS_AGES.format(name))
        quantity = self._plain(quantity)
        known = {each: None for each, own in self.quantities.items() if self._plain(own) == quantity}
        if not (SPR_NAME.fullmatch(name) and quantity == ("ssb" if name.startswith("ssb") else "fishing_mortality")):
            require(name in known or name not in self.quantities, f"'{name}' is not a level of {quantity}")
            require(known, f"a level of {quantity} must be a number, not '{name}'")
            require_choice("name", name, known)
        self.used.append(name)
        return factor * self.value_of(name)

    def _plain(self, quantity: str) -> str:
        one_stock = not self.has_ages and "ssb" not in self.ratios
        return "biomass" if quantity in ("ssb", "vulnerable") and one_stock else quantity

    def given(self, **values: float) -> "Amounts":
        """With these names at these values."""
        return replace(self, value_of=lambda name: values[name] if name in values else self.value_of(name), used=[])

    def threshold(self, level: Mapping[str, Any]) -> Threshold:
        ((quantity, amount),) = level.items()
        return Threshold(self._plain(quantity), self(amount, quantity))

    def decision(self, section: HarvestSection) -> Decision:
        given = {kind: value for kind, value in section.given().items() if kind in HarvestSection.model_fields}
        require(given, "a harvest needs one of fishing_mortality, landings and removals")

        def harvest(kind: str, amount: float | str) -> Harvest:
            return Harvest(**{kind: self(amount, kind if kind == "fishing_mortality" else self.taken)})

        if not all(isinstance(value, dict) for value in given.values()):
            require(len(given) == 1, f"give only one of {' and '.join(sorted(given))}, or give each by fleet")
            return harvest(*given.popitem())
        by_fleet = [
            (fleet, harvest(kind, amount)) for kind, value in sorted(given.items()) for fleet, amount in value.items()
        ]
        require(len(dict(by_fleet)) == len(by_fleet), "a fleet can have only one harvest in a year")
        return dict(by_fleet)

    def rule(self, section: RuleSection) -> Rule:
        kind, given = section.kind, section.given("kind", "name")

        def takes(*keys: str, optional: tuple[str, ...] = ()) -> None:
            listed = " and ".join(keys) + f", and optionally {in_words(optional)}" * bool(optional)
            require(set(keys) <= set(given) <= {*keys, *optional}, f"a rule of kind '{kind}' takes {listed}")

        if kind == "constant":
            require(set(given) <= set(HarvestSection.model_fields), "a constant rule takes only its harvest")
            return self.decision(section)
        if kind == "schedule":
            takes("harvests")
            return Schedule(by_year(given["harvests"], self.decision))
        if kind == "closure":
            takes("rate" if "rate" in given else "fishing_mortality", "limit", optional=("of", "quota"))
            given["limit"] = self(given["limit"], QUANTITIES.get(section.of or "", "ssb"))
            return Closure(**given | self._levels({key: given[key] for key in {"fishing_mortality"} & set(given)}))
        if kind == "reproductive_potential":
            takes("fishing_mortality", "limit")
            highest = self._levels({"fishing_mortality": given["fishing_mortality"]})
            return ConstantPotential(**highest, limit=self(given["limit"], "spawners"))
        if kind == "guideline":
            takes("fishing_mortality", "limit", optional=("survey_interval", "recruitment", "biology"))
            given |= self._levels({key: given[key] for key in ("fishing_mortality", "limit")})
            if section.recruitment is not None:
                given["recruitment"] = generator_of(section.recruitment)
            if section.biology is not None:
                given["biology"] = {name: change_of(change) for name, change in section.biology.items()}
            return Guideline(**given)
        if kind in CONTROL_RULES:
            given = _USUAL[kind] | given
            takes("fishing_mortality", "trigger", optional=("limit",))
            levels = self._levels(given)
            if self.value_of is stand_in and any(isinstance(given.get(key), str) for key in ("trigger", "limit")):
                # Which of the two is the larger is not known until the fit is.
                levels.pop("limit", None)
            return CONTROL_RULES[kind](**levels)
        if "escapement_share" in given:
            require("escapement" not in given, "give escapement or escapement_share, not both")
            given["escapement"] = given.pop("escapement_share") * self("unfished_vulnerable", "vulnerable")
        takes(*(each.name for each in fields(RULES[kind])))  # type: ignore[arg-type]
        return RULES[kind](**given)

    def _levels(self, given: dict[str, Any]) -> dict[str, Any]:
        """Of a rule's F, and of its levels of SSB."""
        require(not isinstance(given.get("fishing_mortality"), dict), "this rule's F is of all fleets together")
        return {key: self(value, key if key == "fishing_mortality" else "ssb") for key, value in given.items()}


def multiple_of(amount: str) -> tuple[float, str]:
    """The number and the name in an amount such as "0.75 * f_msy"."""
    multiple, name = _MULTIPLE.fullmatch(amount).groups()  # type: ignore[union-attr]
    try:
        return float(multiple or 1), name
    except ValueError:
        raise InputError(f"'{multiple}' is not a number") from None


def stand_in(name: str) -> float:
    """The value of every name while a file is checked, before there is a fit."""
    return 1.0


def rule_title(section: RuleSection) -> str:
    return section.name or _TITLES.get(section.kind) or section.kind.replace("_", " ").capitalize()
