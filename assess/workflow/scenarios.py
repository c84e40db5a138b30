"""The scenarios of a model file: checked as far as they can be before a fit, and then made into objects."""

from dataclasses import MISSING, fields, replace
from typing import Any

from assess.errors import require, require_choice, require_seed
from assess.policy import reference_points
from assess.projection.changes import Change
from assess.projection.course import Conditions, future_course
from assess.projection.engine import Rule
from assess.projection.harvest import CLOSED, parts, planned
from assess.projection.outcome import run_rules
from assess.projection.recruits.empirical import Empirical, Markov
from assess.projection.recruits.fitted import FittedCurve
from assess.projection.recruits.generator import Generator
from assess.projection.recruits.mixture import Mixture
from assess.projection.recruits.stated import FixedRecruits, Predictor, StatedCurve
from assess.projection.risk import Threshold
from assess.projection.tally import Outputs
from assess.stock.population import Population
from assess.workflow.amounts import SPR_NAME, Amounts, by_year, rule_title, stand_in
from assess.workflow.model_file import Source
from assess.workflow.scenario_schema import RecruitmentSection, RuleSection, ScenarioFile

REBUILDING_F, P_STAR = "rebuilding_f", "p_star"
REBUILDING, REBUILDING_TARGET = "Rebuilding", "Rebuilding target"
# Each kind's class, and the field that takes the kind's name, if any.
_GENERATORS: dict[str, tuple[Any, str | None]] = {
    **dict.fromkeys(("parametric", "bootstrap", "replay"), (FittedCurve, "anomalies")),
    **dict.fromkeys(("beverton_holt", "ricker", "shepherd", "lognormal"), (StatedCurve, "form")),
    "empirical": (Empirical, None),
    "markov": (Markov, None),
    "predictor": (Predictor, None),
    "fixed": (FixedRecruits, None),
}


class Scenarios:
    """outline: a population with the right years, ages, fleets and units, whatever its numbers.

    solved_by: for each name that is solved for, the first rule that uses it.
    """

    def __init__(self, source: Source, file: ScenarioFile, outline: Population, seed: int | None = None) -> None:
        self.source, self.file = source, file
        with source.at("seed"):
            require_seed(file.seed)
        self.seed = file.seed if seed is None else seed
        require_seed(self.seed)
        self.taken = outline.units.taken
        self.quantities = reference_points.quantities() | {"status_quo": "fishing_mortality", "last_catch": self.taken}
        self.spr = list(file.reference_points.spr or reference_points.SPR)
        self.sections: dict[str, RuleSection] = {}
        for position, section in enumerate(file.rules):
            with source.at("rules", position):
                name = rule_title(section)
                require(name not in self.sections, f"another rule is also named '{name}'; give each its own name")
                self.sections[name] = section
        self.solved_by: dict[str, str] = {}
        self._check(outline)

    def amounts(self, value_of: Any) -> tuple[Amounts, dict[str, Threshold]]:
        """From the values of the reference points: those of every name, and the thresholds."""
        advice, plain = self.file.advice, Amounts(self.quantities, value_of, self.taken)
        thresholds = {}
        for name, level in advice.thresholds.items():
            with self.source.at("advice", "thresholds", name):
                require(name not in (*self.quantities, REBUILDING_F, P_STAR), "this name has a meaning already")
                thresholds[name] = plain.threshold(level)
        named = Amounts(
            self.quantities | {name: threshold.quantity for name, threshold in thresholds.items()},
            value_of if value_of is stand_in else plain.given(**{k: v.level for k, v in thresholds.items()}).value_of,
            self.taken,
            plain.used,
        )
        if advice.rebuilding:
            with self.source.at("advice", "rebuilding", "target"):
                thresholds[REBUILDING_TARGET] = named.threshold(advice.rebuilding.target)
                require(thresholds[REBUILDING_TARGET].side == "under", "the target must be a level of the stock")
        return named, thresholds

    def rule(self, name: str, amounts: Amounts, **solved: float) -> Rule:
        known = {**amounts.quantities, REBUILDING_F: "fishing_mortality", P_STAR: self.taken}
        value_of = amounts.given(**solved).value_of if solved else amounts.value_of
        with self.source.at("rules", list(self.sections).index(name)):
            return Amounts(known, value_of, self.taken, amounts.used).rule(self.sections[name])

    def conditions(self, amounts: Amounts) -> Conditions:
        section, at = self.file.projection, self.source.at
        given = section.given("years", "percentiles", "at_age", "mohn_rho")
        with at("projection", "recruitment"):
            given["recruitment"] = _generator(section.recruitment)
        given["biology"] = {}
        for name, change in section.biology.items():
            with at("projection", "biology", name):
                given["biology"][name] = Change(
                    **{k: by_year(v) if k != "samples" else v for k, v in change.given().items()}
                )
        with at("projection", "interim"):
            given["interim"] = [amounts.decision(harvest) for harvest in section.interim]
        with at("projection"):
            if section.mohn_rho is not None:
                require(section.retrospective is None, "give retrospective or mohn_rho, not both")
                given["retrospective"] = 1 / (1 + section.mohn_rho)
            return Conditions(**given, seed=self.seed)

    def outputs(self, thresholds: dict[str, Threshold]) -> Outputs:
        asked = {key: value for key, value in self.file.projection.given().items() if key in ("percentiles", "at_age")}
        with self.source.at("projection", "percentiles"):
            return Outputs(interval=self.file.interval, limit=self.file.advice.limit, thresholds=thresholds, **asked)

    def _check(self, outline: Population) -> None:
        """One replicate goes through every year and rule, so that a mistake does not wait for the end of a fit."""
        file, at = self.file, self.source.at
        amounts, thresholds = self.amounts(stand_in)
        conditions, rules = self.conditions(amounts), {}
        with at("advice", "p_star", "fishing_mortality"):
            amounts(file.advice.p_star.fishing_mortality or 0, "fishing_mortality")
        for name in self.sections:
            before = len(amounts.used)
            rules[name] = self.rule(name, amounts)
            self._note_solved(name, set(amounts.used[before:]))
        self.spr += [float(found[1]) / 100 for found in map(SPR_NAME.fullmatch, amounts.used) if found]
        rebuilds = bool(file.advice.rebuilding and file.advice.rebuilding.year is not None)
        self.adds_rebuilding = rebuilds and REBUILDING_F not in self.solved_by
        self.advice_rule = file.advice.rule or next(iter(self.sections))
        with at("advice", "rule"):
            require_choice("rule", self.advice_rule, [*self.sections, *[REBUILDING] * self.adds_rebuilding])
            require(
                not self.adds_rebuilding or REBUILDING not in self.sections,
                f"'{REBUILDING}' is the name of an added rule",
            )
        if file.search:
            with at("search"):
                require(len(outline.years), "a search needs a fit")
                Conditions(**file.search.given("period", "objectives", "zero_catch"))
        with at("projection"):
            conditions.draws(outline)
            generator = conditions.generator
            few = replace(conditions, replicates=1, simulations=None)
            if generator.looks_back and len(outline.years):
                few = replace(few, recruitment=FixedRecruits([1.0]))
            course = future_course(outline, file.projection.years, few)
            run_rules(course, [CLOSED], Outputs())
        for key, section in (("p_star", file.advice.p_star), ("rebuilding", file.advice.rebuilding)):
            with at("advice", key, "year"):
                year, last = section.year if section else None, course.years[-1]
                require(
                    year is None or course.first_managed <= year <= last,
                    f"must be a projected year, {course.first_managed} to {last}",
                )
        with at("advice", "thresholds"):
            run_rules(course.until(course.first_managed), [CLOSED], self.outputs(thresholds))
        for position, rule in enumerate(rules.values()):
            with at("rules", position):
                run_rules(course, [rule], Outputs())
        for solved, name in self.solved_by.items():
            with at("rules", list(self.sections).index(name)):
                self._check_solved(solved, name, amounts, range(course.first_managed, course.years[-1] + 1))

    def _check_solved(self, solved: str, name: str, amounts: Amounts, years: range) -> None:
        """A multiple in the rule that is solved would only be undone by the solving."""
        low, high = (self.rule(name, amounts, **{solved: value}) for value in (0.0, 1.0))

        def total(rule: Any, year: int) -> float:
            if callable(rule):
                return rule.fishing_mortality
            return sum(float(harvest.amount) for harvest in parts(planned(rule, year, years[0])))

        multiples = {year: multiple for year in years if (multiple := total(high, year) - total(low, year)) > 1e-9}
        require(
            all(abs(multiple - 1) < 1e-6 for multiple in multiples.values()),
            f"{solved} is solved in this rule, so its multiples only share it among fleets, and must add up to 1. "
            "A later rule can take any multiple.",
        )
        year = self.file.advice.p_star.year or years[0]
        require(
            solved != P_STAR or min(multiples, default=0) == year,
            f"{P_STAR} must be first used in {year}, the year of [advice.p_star]",
        )

    def _note_solved(self, rule: str, names: set[str]) -> None:
        rebuilding = self.file.advice.rebuilding
        with self.source.at("rules", list(self.sections).index(rule)):
            require(not {REBUILDING_F, P_STAR} <= names, f"a rule can use {REBUILDING_F} or {P_STAR}, but not both")
            require(
                REBUILDING_F not in names or (rebuilding and rebuilding.year is not None),
                f"{REBUILDING_F} needs an [advice.rebuilding] section with a year",
            )
        for name in names & {REBUILDING_F, P_STAR}:
            self.solved_by.setdefault(name, rule)


def _generator(given: str | RecruitmentSection | list[RecruitmentSection]) -> Generator:
    if isinstance(given, list):
        chances = [by_year(1 / len(given) if each.probability is None else each.probability) for each in given]
        return Mixture([_member(each.kind, each.given("kind", "probability")) for each in given], chances)
    return _member(given, {}) if isinstance(given, str) else _member(given.kind, given.given("kind"))


def _member(kind: str, given: dict[str, Any]) -> Generator:
    build, named = _GENERATORS[kind]
    keys = {each.name: each.default is MISSING for each in fields(build) if each.name != named}
    for key in sorted(given):
        require(key in keys, f"{kind} recruitment has no use for {key}; it takes {', '.join(keys)}")
    absent = [key for key, needed in keys.items() if needed and key not in given]
    require(not absent, f"{kind} recruitment needs {', '.join(absent)}")
    require(kind == "fixed" or not isinstance(given.get("values"), dict), "values must be a list")
    if "covariates" in given:
        given["covariates"] = [by_year(each) for each in given["covariates"]]
    if "values" in given:
        given["values"] = by_year(given["values"])
    return build(**given, **({named: kind} if named else {}))
