"""What `summary.json` says of the projections and the advice, with any reasons to doubt them."""

from typing import Any

import numpy as np

from assess.policy.reference_points import quantities
from assess.projection.changed_population import last_change
from assess.projection.changes import Change
from assess.projection.engine import Procedure
from assess.projection.harvest import Harvest, planned
from assess.stock.ensemble import Ensemble
from assess.workflow.amounts import SPR_NAME
from assess.workflow.plan import Plan
from assess.workflow.rule_tables import describe

# Beyond this multiple of any spawning output in the data, the unfished state is little more than the curve's shape.
_FAR_EXTRAPOLATION = 5
_UNEVEN = 0.1


def summarise_outlook(plan: Plan) -> dict[str, Any]:
    conditions, course, file = plan.conditions, plan.course, plan.file
    plain = ("seed", "carry", "observation_cv", "implementation_cv", "max_fishing_mortality")
    advice: dict[str, Any] = file.advice.model_dump() | {"rule": plan.scenarios.advice_rule}
    noisy = {name.partition("[")[0] for name, own in conditions.biology.items() if own.noisy}
    varies = any(getattr(each.population, "mortality_cv", 0) for each in (course, *course.members))
    if varies and conditions.biology.get("natural_mortality", Change()).cv is None:
        noisy.add("natural_mortality")
    advice["p_star"]["asked"] = plan.asks_p_star
    return {
        "projection": {
            "years": file.projection.years,
            "first_year": int(course.years[0]),
            "first_managed": course.first_managed,
            "draws": len(plan.population),
            "replicates": len(course),
            "recruitment": conditions.generator.describe(),
            "interim": [describe(decision, plan.population.units.quota) for decision in conditions.interim],
            "retrospective": np.asarray(conditions.retrospective).tolist(),
            "changed": sorted({name.partition("[")[0] for name in conditions.biology}),
            "noisy": sorted(noisy),
            **{name: getattr(conditions, name) for name in plain},
            "departures": conditions.departures(),
            "errors": {
                kind: miss.describe()
                for kind in ("observation", "implementation")
                if (miss := getattr(conditions, kind)).sd
            },
            "cautions": _cautions(plan),
        },
        "reference_points": {
            "yield_of": file.reference_points.yield_of,
            "ignores_changes": _ignores_changes(plan),
            "year": plan.advice_year if plan.follows_biology else None,
        },
        "advice": advice,
        "search": file.search.model_dump() if file.search else None,
    }


def _ignores_changes(plan: Plan) -> bool:
    """Whether a fit's reference points keep to a biology that the projection changes."""
    years, asked = plan.course.years, plan.file.reference_points.biology == "fitted"
    changes = last_change(plan.conditions.biology, int(years[-1]), int(years[0])) is not None
    return asked and changes and bool(len(plan.population.years))


def _names_go_stale(plan: Plan) -> bool:
    years, changes = plan.course.years, plan.conditions.biology
    at_advice, at_end = (last_change(changes, year, int(years[0])) for year in (plan.advice_year, int(years[-1])))
    named = any(
        name in quantities() or SPR_NAME.fullmatch(name) for name in plan.amounts.used if "unfished" not in name
    )
    return named and at_advice != at_end and plan.file.reference_points.biology == "projected"


def _uneven_levels(plan: Plan) -> list[str]:
    """As a multiple of its MSY level, an F or SSB is each member's own only if the members agree on the multiple."""
    found, ensemble = [], plan.population
    known = plan.scenarios.quantities | quantities(plan.points.spr)
    for name in dict.fromkeys(plan.amounts.used):
        if isinstance(ensemble, Ensemble) and known.get(name) in ensemble.scales:
            own, used = plan.by_member(name), plan.value_of(name)
            if any(abs(value - used) > _UNEVEN * used for value in own.values()):
                found.append(
                    f"'{name}' is taken to be {used:.3g} {ensemble.unit(known[name])} in every run, which is the "
                    f"ensemble's median. The runs' own are {', '.join(f'{v:.3g} in {k!r}' for k, v in own.items())}."
                )
    return found


def _cautions(plan: Plan) -> list[str]:
    found, rate, section = _uneven_levels(plan), plan.rebuilding_f, plan.file.advice.rebuilding
    if section and rate is not None and not np.isfinite(rate):
        found.append(
            f"There is no rebuilding F: the target for {section.year} is "
            + ("missed even with no fishing" if np.isnan(rate) else "met at any F")
            + f". '{plan.rebuilder}' is projected with an F of {plan.rebuilding_f_used:g} in its place."
        )
    course, population = plan.course, plan.population
    if _names_go_stale(plan):
        found.append(
            f"The biology changes after {plan.advice_year}, but a rule or threshold that names a reference point keeps "
            "its value for that year."
        )
    if isinstance(population, Ensemble) and not any(each.reported for each in population.members.values()):
        found.append(
            "This ensemble was saved without the reported catch, so its last catch is the fitted one. "
            "Compare its runs again to mend that."
        )
    stated = [rule for rule in plan.rules.values() if not callable(rule) and not isinstance(rule, Procedure)]
    decisions = [
        planned(rule, year, course.first_managed)
        for rule in stated
        for year in course.years[len(plan.conditions.interim) :]
    ]
    if not all(isinstance(decision, Harvest) for decision in decisions):
        found += [
            f"'{name}' takes none of the ages of reported F. Where it has a harvest of its own, F and the chance of "
            "overfishing leave that out; go by the stock's risks."
            for name in course.dynamics.uncounted
        ]
    if len(plan.population.years):
        highest = np.median(plan.population.history["depletion"], axis=0).max()
        if highest * _FAR_EXTRAPOLATION < 1:
            found.append(
                f"The unfished stock is put at {1 / highest:.0f} times the largest in the data. It, the limit and the "
                + (
                    "MSY levels therefore rest on the stock–recruit curve far beyond any year seen. Consider reference "
                    "points per recruit, and thresholds of SSB."
                    if plan.population.has_ages
                    else "MSY levels therefore rest on the production curve far beyond any year seen."
                )
            )
    return found
