"""The scenarios of a model file: checked as far as they can be before a fit, and then made into objects."""

from dataclasses import replace
from typing import Any

from assess.errors import require, require_choice
from assess.policy import reference_points
from assess.policy.production import ALIASES
from assess.projection.ages.crowding import DensityDependence
from assess.projection.ages.seasons import Season
from assess.projection.changes import Change
from assess.projection.course import Conditions, future_course, past_course
from assess.projection.engine import Procedure, Rule
from assess.projection.harvest import CLOSED, parts, planned
from assess.projection.misses import Miss
from assess.projection.outcome import run_rules
from assess.projection.recruits.cycles import Cycle
from assess.projection.recruits.stated import FixedRecruits
from assess.projection.risk import Threshold
from assess.projection.tally import Outputs
from assess.stock.ensemble import Ensemble
from assess.stock.population import Population
from assess.workflow.amounts import SPR_NAME, Amounts, multiple_of, rule_title, stand_in
from assess.workflow.generators import change_of, generator_of
from assess.workflow.model_file import Key, Source
from assess.workflow.scenario_schema import STUDIES, RuleSection, ScenarioFile

REBUILDING_F, P_STAR = "rebuilding_f", "p_star"
REBUILDING, REBUILDING_TARGET, AS_FISHED = "Rebuilding", "Rebuilding target", "As it was fished"
_OF_RULES = ("search", "grid", "cases", "replay", "reference_points")
_PARTS = {
    "observation_error": Miss,
    "implementation_error": Miss,
    "cycle": Cycle,
    "density_dependence": DensityDependence,
}


class Scenarios:
    """outline: a population with the right years, ages, fleets and units, whatever its numbers.

    settings: the keys that `file` was parsed from, with those of the fit; its cases are laid over them.
    solved_by: for each name that is solved for, the first rule that uses it.
    """

    def __init__(
        self,
        source: Source,
        file: ScenarioFile,
        outline: Population,
        seed: int | None = None,
        settings: dict[str, Any] | None = None,
    ) -> None:
        self.source, self.file, self.settings = source, file, settings or {}
        self.seed = source.seed(file.seed, seed)
        self.taken, self._has_ages = outline.units.taken, outline.has_ages
        self._ratios: tuple[str, ...] = ()
        if isinstance(outline, Ensemble):
            # Safe, because a file can state these only by name.
            outline, self._ratios = outline.in_ratios(), tuple(outline.scales)
            self._refuse_studies(outline)
        self.quantities = reference_points.quantities_of(outline) | {
            "status_quo": "fishing_mortality",
            "last_catch": self.taken,
            "baseline_ssb": "ssb",
        }
        if not outline.has_ages:
            self.quantities |= {alias: reference_points.quantities()[alias] for alias in ALIASES}
            self._refuse_ages()
        self.spr = list(file.reference_points.spr or reference_points.SPR)
        self.sections: dict[str, RuleSection] = {}
        for position, section in enumerate(file.rules):
            with source.at("rules", position):
                name = rule_title(section)
                require(name not in self.sections, f"another rule is also named '{name}'; give each its own name")
                self.sections[name] = section
        self.solved_by: dict[str, str] = {}
        with source.at("factors"):
            require(file.studies or not file.factors, f"have no effect without one of [{'], ['.join(STUDIES)}]")
        if self.sections:
            self._check(outline)
        else:
            self._refuse_without_rules()

    def _refuse_without_rules(self) -> None:
        file = self.file
        with self.source.at("rules"):
            require(file.studies, "this is required, unless the file has a study such as [surface]")
        unused: list[Key] = [(key,) for key in _OF_RULES if key in file.given()]
        unused += [("projection", key) for key in ("percentiles", "at_age") if key in file.projection.given()]
        if unused:
            raise self.source.error(unused[0], "needs at least one of [[rules]]")
        with self.source.at("advice"):
            require(not file.advice.given("limit"), "with no [[rules]], only its limit has any effect")

    def _refuse_ages(self) -> None:
        file = self.file
        for key, asked, what in (
            (("reference_points", "spr"), file.reference_points.spr, "spawning per recruit"),
            (("projection", "at_age"), file.projection.at_age, "numbers at age"),
            (("advice", "states_of"), file.advice.states_of == "natural_mortality", "natural mortality of its own"),
        ):
            with self.source.at(*key):
                require(not asked, f"a production model has no {what}")

    def _refuse_studies(self, ensemble: Ensemble) -> None:
        for key in ("search", "grid", "cases", "replay", *STUDIES):
            with self.source.at(key):
                require(not getattr(self.file, key), "is a study of one model, not of an ensemble; ask it of each run")
        if self.file.reference_points.yield_of == "landings":
            with self.source.at("reference_points", "yield_of"):
                ensemble.require_stated("landings")

    def amounts(self, value_of: Any) -> tuple[Amounts, dict[str, Threshold]]:
        """From the values of the reference points: those of every name, and the thresholds."""
        plain = Amounts(self.quantities, value_of, self.taken, self._has_ages, ratios=self._ratios)
        advice, thresholds = self.file.advice, {}
        for name, level in advice.thresholds.items():
            with self.source.at("advice", "thresholds", name):
                require(name not in (*self.quantities, REBUILDING_F, P_STAR), "this name has a meaning already")
                thresholds[name] = plain.threshold(level)
        named = Amounts(
            self.quantities | {name: threshold.quantity for name, threshold in thresholds.items()},
            value_of if value_of is stand_in else plain.given(**{k: v.level for k, v in thresholds.items()}).value_of,
            self.taken,
            self._has_ages,
            plain.used,
            self._ratios,
        )
        if advice.rebuilding:
            with self.source.at("advice", "rebuilding", "target"):
                thresholds[REBUILDING_TARGET] = named.threshold(advice.rebuilding.target)
                require(thresholds[REBUILDING_TARGET].side == "under", "the target must be a level of the stock")
            with self.source.at("advice", "rebuilding", "by_draw"):
                (amount,) = advice.rebuilding.target.values()
                name = multiple_of(amount)[1] if isinstance(amount, str) else ""
                require(
                    not advice.rebuilding.by_draw or name in self.quantities or SPR_NAME.fullmatch(name),
                    'needs a target that names a reference point, such as { ssb = "ssb_msy" }',
                )
        return named, thresholds

    def rule(self, name: str, amounts: Amounts, **solved: float) -> Rule:
        known = {**amounts.quantities, REBUILDING_F: "fishing_mortality", P_STAR: self.taken}
        value_of = amounts.given(**solved).value_of if solved else amounts.value_of
        with self.source.at("rules", list(self.sections).index(name)):
            return replace(amounts, quantities=known, value_of=value_of).rule(self.sections[name])

    def replayed(self, amounts: Amounts) -> dict[str, Rule]:
        rules: dict[str, Rule] = {}
        for position, section in enumerate(self.file.replay.rules if self.file.replay else ()):
            with self.source.at("replay", "rules", position):
                name = rule_title(section)
                require(name not in (*rules, AS_FISHED), f"another rule is also named '{name}'; give each its own name")
                require(section.kind != "guideline", "a guideline rule is for the future, not a replay")
                rules[name] = amounts.rule(section)
        return rules

    def _check_studies(self, outline: Population, amounts: Amounts) -> None:
        file, at = self.file, self.source.at
        with at("grid" if file.grid else "cases"):
            require(outline.recruitment or not (file.grid or file.cases), "risk needs a stock–recruit curve")
        if file.replay:
            with at("replay"):
                course = past_course(outline, Conditions(**file.replay.given("first_year", "rules"), replicates=1))
                first, years = file.replay.first_year, course.years
                require(first is None or first in years, f"first_year must be from {years[0]} to {years[-1]}")
            course = replace(
                course, conditions=replace(course.conditions, interim=[CLOSED] * ((first or years[0]) - years[0]))
            )
            for position, rule in enumerate(self.replayed(amounts).values()):
                with at("replay", "rules", position):
                    run_rules(course, [rule], Outputs())

    def biology(self) -> dict[str, Change]:
        changes = {}
        for name, change in self.file.projection.biology.items():
            with self.source.at("projection", "biology", name):
                changes[name] = change_of(change)
        return changes

    def conditions(self, amounts: Amounts) -> Conditions:
        section, at = self.file.projection, self.source.at
        given = section.given("years", "percentiles", "at_age", "mohn_rho")
        with at("projection", "recruitment"):
            given["recruitment"] = generator_of(section.recruitment)
        given["biology"] = self.biology()
        for name in filter(given.__contains__, _PARTS):
            with at("projection", name):
                given[name] = _PARTS[name](**given[name].given())
        given["seasons"] = []
        for position, season in enumerate(section.seasons):
            with at("projection", "seasons", position):
                given["seasons"].append(Season(**season.given()))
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
        self._check_studies(outline, amounts)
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
            if generator.looks_back and len(outline.years) and outline.has_ages and not isinstance(outline, Ensemble):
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
                self._check_solved(solved, name, amounts, course.managed_years)

    def _check_solved(self, solved: str, name: str, amounts: Amounts, years: range) -> None:
        """A multiple in the rule that is solved would only be undone by the solving."""
        low, high = (self.rule(name, amounts, **{solved: value}) for value in (0.0, 1.0))

        def total(rule: Any, year: int) -> float:
            if callable(rule) or isinstance(rule, Procedure):
                return vars(rule)["fishing_mortality"]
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
