"""Stock status, and next season's catch options with their risks."""

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import InputError, require
from assess.policy.equilibrium import ReferencePoints, reference_points
from assess.projection.course import Conditions, Course, future_course
from assess.projection.engine import Estimate, Rule, apply_rule, simulate
from assess.projection.outcome import LIMIT
from assess.stock.population import Population
from assess.stock.summary import INTERVAL, summarise

LOWER_BOUND = 0.05


def status(points: ReferencePoints, limit: float = LIMIT, interval: float = INTERVAL) -> pd.DataFrame:
    """The last year against each draw's own reference points.

    `probability` is that of being under the limit, under the MSY level, and over F_MSY in turn. A
    draw with no MSY level is left out of the second.
    """
    last = {name: values[:, -1] for name, values in points.population.history.items()}
    defined = np.isfinite(points.f_msy)
    to_msy = (last["spawners"] / points.at_msy["spawners"])[defined]
    ratios = {
        "depletion": (last["depletion"], last["depletion"] < limit),
        "spawners_to_msy": (to_msy, to_msy < 1),
        "fishing_to_msy": (
            (last["fishing_mortality"] / points.f_msy)[~np.isnan(points.f_msy)],
            points.overfishing(last["fishing_mortality"]),
        ),
    }
    return pd.DataFrame(
        {
            "year": points.population.years[-1],
            "quantity": name,
            **summarise(ratio if len(ratio) else np.array([np.nan]), interval),
            "probability": event.mean() if len(event) else np.nan,
            "unit": "ratio",
        }
        for name, (ratio, event) in ratios.items()
    )


def advise(
    population: Population,
    rule: Rule,
    *,
    lower_bound: float = LOWER_BOUND,
    limit: float = LIMIT,
    max_fishing_mortality: float = Conditions.max_fishing_mortality,
    interval: float = INTERVAL,
    seed: int = 1,
) -> pd.DataFrame:
    """Next season's TAC under `rule`, beside no catch and the last catch, each with its risks.

    The rule is applied to the median forecast of the stock, and to its `lower_bound` quantile. Each
    TAC is then taken, exactly, from every draw. docs/projection.md defines the columns.
    """
    require(0 < lower_bound < 0.5, "lower_bound is a quantile between 0 and 0.5")
    conditions = Conditions(max_fishing_mortality=max_fishing_mortality, seed=seed)
    return catch_options(reference_points(population), rule, conditions, lower_bound, limit, interval)


def catch_options(
    points: ReferencePoints,
    rule: Rule,
    conditions: Conditions,
    lower_bound: float,
    limit: float,
    interval: float,
) -> pd.DataFrame:
    population = points.population
    # The forecast is the fitted model's own, whichever futures the long projections explore.
    exact = Conditions(max_fishing_mortality=conditions.max_fishing_mortality, seed=conditions.seed)
    course = future_course(population, 2, exact)
    truth = _first_estimate(course)
    last_catch = float(np.median(truth.last_catch))
    options = {"no_catch": (np.nan, 0.0)}
    for name, quantile in (("lower_bound", lower_bound), ("median", 0.5)):
        seen = {key: np.quantile(getattr(truth, key), [quantile]) for key in ("stock", "numbers", "biomass")}
        estimate = Estimate(year=truth.year, last_catch=np.array([last_catch]), **seen)
        options[name] = (seen["stock"][0], float(_quota(rule, estimate)[0]))
    # A rule's quota may fall as the stock rises, but the careful option must never allow more.
    options["lower_bound"] = (options["lower_bound"][0], min(options["lower_bound"][1], options["median"][1]))
    options["last_catch"] = (np.nan, last_catch)

    allowed = _quota(rule, truth)
    # The first spawning that comes after the whole of the catch.
    spawning = 0 if (population.future.fishing_before == 1).all() else 1
    rows = []
    for name, (stock, tac) in options.items():
        totals = simulate(course, _once(tac, truth.year)).totals
        fishing, depletion = totals["fishing_mortality"][:, 0], totals["depletion"][:, spawning]
        rate = summarise(totals["harvest_rate"][:, 0], interval)
        rows.append(
            {
                "option": name,
                "year": truth.year,
                "stock_estimate": stock,
                "tac": tac,
                "unit": population.units.quota,
                "catch_biomass": np.median(totals["catch_biomass"][:, 0]),
                "discards": np.median(totals["discards"][:, 0]),
                "biomass_unit": population.units.biomass,
                "harvest_rate": rate["median"],
                "harvest_rate_lower": rate["lower"],
                "harvest_rate_upper": rate["upper"],
                "p_over_rule": (tac > allowed).mean(),
                "p_overfishing": points.overfishing(fishing).mean(),
                "p_short": (fishing >= course.max_fishing_mortality).mean(),
                "spawning_year": course.years[spawning],
                "depletion": np.median(depletion),
                "p_under_limit": (depletion < limit).mean(),
            }
        )
    return pd.DataFrame(rows)


def _once(tac: float, year: int) -> Rule:
    return lambda estimate: tac if estimate.year == year else 0.0


def _quota(rule: Rule, estimate: Estimate) -> Floats:
    decision = apply_rule(rule, estimate)
    if not isinstance(decision, np.ndarray):
        raise InputError("advice needs a rule that gives a quota")
    return decision


def _first_estimate(course: Course) -> Estimate:
    seen: list[Estimate] = []

    def watch(estimate: Estimate) -> float:
        seen.append(estimate)
        return 0.0

    simulate(course, watch)
    return seen[0]
