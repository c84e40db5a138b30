"""The cases of a study: a model file's scenarios again, each with a few keys changed."""

from collections.abc import Iterator

from assess.errors import require
from assess.stock.population import Population
from assess.workflow.length_schema import StatedFile
from assess.workflow.overlay import overlaid
from assess.workflow.scenario_schema import CaseSection, ScenarioFile
from assess.workflow.scenarios import Scenarios
from assess.workflow.stated import is_stated, population_of

# The sections that a case has no use for.
_OF_BASE = ("cases", "search", "replay")


def cases_of(base: Scenarios, population: Population) -> Iterator[tuple[CaseSection, Scenarios, Population]]:
    """Making each checks it."""
    for position, case in enumerate(base.file.cases):
        source, changes = base.source.within("cases", position), case.given("name", "published")
        with base.source.at("cases", position):
            require(
                case.name not in [other.name for other in base.file.cases[:position]],
                f"another case is also named '{case.name}'",
            )
            require(
                is_stated(base.settings) or not changes.keys() & {"life_history", "population"},
                "a fitted stock's biology is changed under projection.biology, not life_history or population",
            )
        settings = {key: value for key, value in overlaid(base.settings, changes).items() if key not in _OF_BASE}
        if is_stated(settings):
            stated = source.parse(StatedFile, settings)
            file, own = stated, population_of(source, stated)
        else:
            scenario_keys = {key: value for key, value in settings.items() if key in ScenarioFile.model_fields}
            file, own = source.parse(ScenarioFile, scenario_keys), population  # type: ignore[assignment]
        for which, row in enumerate(case.published):
            with source.at("published", which):
                require(file.grid and row.closure in file.grid.closures, f"[grid] has no closure of {row.closure:g}")
        yield case, Scenarios(source, file, own, base.seed), own
