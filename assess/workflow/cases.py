"""A model file's scenarios again with a few keys changed: its cases, and the combinations of its factors."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from assess.errors import require
from assess.stock.population import Population
from assess.workflow.model_file import Source
from assess.workflow.overlay import overlaid
from assess.workflow.scenario_schema import OF_STUDIES, CaseSection, ScenarioFile
from assess.workflow.scenarios import Scenarios
from assess.workflow.stated import is_stated, parse_stated, population_of

_OF_POPULATION = ("life_history", "population")


@dataclass
class Reviser:
    """Settings that state the same population share one."""

    base: Scenarios
    population: Population
    _made: dict[str, Population] = field(default_factory=dict)

    def __call__(self, source: Source, settings: dict[str, Any]) -> tuple[Scenarios, Population]:
        if not is_stated(settings):
            scenario_keys = {key: value for key, value in settings.items() if key in ScenarioFile.model_fields}
            file, own = source.parse(ScenarioFile, scenario_keys), self.population
        else:
            file = stated = parse_stated(source, settings)
            if (key := repr([settings[name] for name in _OF_POPULATION])) not in self._made:
                self._made[key] = population_of(source, stated)
            own = self._made[key]
        return Scenarios(source, file, own, self.base.seed, settings), own

    def require_allowed(self, changes: dict[str, Any]) -> None:
        require(
            is_stated(self.base.settings) or not changes.keys() & set(_OF_POPULATION),
            "a fitted stock's biology is changed under projection.biology, not life_history or population",
        )


def cases_of(base: Scenarios, population: Population) -> Iterator[tuple[CaseSection, Scenarios, Population]]:
    """Making each checks it."""
    revised, unused = Reviser(base, population), ("cases", "search", "replay", *OF_STUDIES)
    for position, case in enumerate(base.file.cases):
        source, changes = base.source.within("cases", position), case.given("name", "published")
        with base.source.at("cases", position):
            require(
                case.name not in [other.name for other in base.file.cases[:position]],
                f"another case is also named '{case.name}'",
            )
            revised.require_allowed(changes)
        settings = {key: value for key, value in overlaid(base.settings, changes).items() if key not in unused}
        scenarios, own = revised(source, settings)
        for which, row in enumerate(case.published):
            with source.at("published", which):
                grid = scenarios.file.grid
                require(grid and row.closure in grid.closures, f"[grid] has no closure of {row.closure:g}")
        yield case, scenarios, own
