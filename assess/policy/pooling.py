"""Pooling several populations of one stock into an ensemble; docs/compare.md says what that keeps."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, InputWarning, require
from assess.policy.reference_points import reference_points
from assess.stock.ensemble import RATIOS, Ensemble, apportioned
from assess.stock.likeness import same_fishing_mortality, same_kind
from assess.stock.population import Population
from assess.stock.units import INDIVIDUALS, TONNES, Measure

# Enough draws to hold any weight to a tenth of a per cent.
_FEWEST_DRAWS = 1000
# Models fit one catch series to within a few per cent.
_SAME_CATCH = 1.1


def pool(members: Sequence[Population] | Mapping[str, Population], weights: Sequence[float] | None = None) -> Ensemble:
    """One population whose draws come from `members` in proportion to `weights`, which are equal by default.

    Each draw keeps its member's dynamics, recruitment and reference points. A weight of zero leaves a member out.
    Quotas are by weight, unless every member counts them in one unit of numbers.
    """
    require(isinstance(members, Sequence | Mapping) and len(members), "give a list or a dict of populations to pool")
    named = members if isinstance(members, Mapping) else {f"member {i}": each for i, each in enumerate(members, 1)}
    shares = shares_of(weights, len(named))
    named = {str(name): each for (name, each), share in zip(named.items(), shares, strict=True) if share}
    _require_one_stock(named)
    named = _in_one_measure(named)
    _compare_catches(named)
    member, own_draw = _draws(named, shares[shares > 0])
    return Ensemble(members=named, member=member, own_draw=own_draw, scales=_scales(named))


def shares_of(weights: Sequence[float] | None, count: int) -> Floats:
    try:
        stated = np.ones(count) if weights is None else np.array(weights, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"weights must be a list of numbers, not {weights!r}") from None
    require(stated.shape == (count,), f"weights: {count} are needed, one for each in order, not {stated.size}")
    require(np.all((stated >= 0) & (stated < np.inf)), "weights must be finite, and zero or more")
    require(stated.any(), "weights cannot all be zero")
    return stated / stated.sum()


def _listed(values: Mapping[str, object]) -> str:
    return ", ".join(f"{value} in '{name}'" for name, value in values.items())


def _require_one_stock(members: Mapping[str, Population]) -> None:
    for name, each in members.items():
        require(isinstance(each, Population), f"'{name}' is not a Population; assess.load_population reads a run's")
        require(not isinstance(each, Ensemble), f"'{name}' is an ensemble already; pool its members with the others")
        require(len(each.years) and each.has_curve, f"'{name}' has no fitted history and curve, so cannot be pooled")
    last = {name: each.years[-1] for name, each in members.items()}
    require(
        len(set(last.values())) == 1,
        f"the data end in different years ({_listed(last)}), so the advice would be for different years. "
        "Fit them all to the same last year.",
    )
    units = {name: each.units.biomass for name, each in members.items()}
    require(
        len(set(units.values())) == 1,
        f"the stock is measured in different units ({_listed(units)}), so one TAC would be a different removal in "
        "each. Give every run's catch a unit of weight, or mean weights.",
    )


def _in_one_measure(members: Mapping[str, Population]) -> dict[str, Population]:
    def common(of: str) -> Measure:
        found = {(getattr(each.units, f"{of}_measure"), getattr(each.units, of)) for each in members.values()}
        return found.pop()[0] if len(found) == 1 else "biomass"

    quota, catch = common("quota"), common("catch")
    return {
        name: each
        if (each.units.quota_measure, each.units.catch_measure) == (quota, catch)
        else replace(each, units=replace(each.units, quota_measure=quota, catch_measure=catch))
        for name, each in members.items()
    }


def _compare_catches(members: Mapping[str, Population]) -> None:
    """Where a unit is unknown, only the same catches show that it is the same unit."""
    years, units = min(len(each.years) for each in members.values()), next(iter(members.values())).units
    for quantity, unit in {"catch_biomass": units.biomass, units.taken: units.quota}.items():
        caught = {name: np.median(each.history[quantity][:, -years:].sum(axis=1)) for name, each in members.items()}
        for one, other in combinations(caught, 2):
            if max(caught[one], caught[other]) > _SAME_CATCH * min(caught[one], caught[other]):
                totals = _listed({name: f"{caught[name]:,.6g}" for name in (one, other)})
                differ = f"the catches of the years in common differ ({totals})"
                require(
                    unit in TONNES or unit in INDIVIDUALS,
                    f"{differ} and their unit, '{unit}', is not a known one, so one TAC may be a different removal in "
                    "each. State the unit of the catch, and of any weights.",
                )
                text = f"{differ[0].upper()}{differ[1:]}, in {unit}. Check that these are one stock and one fishery."
                warnings.warn(text, InputWarning, stacklevel=3)
                return


def _draws(members: Mapping[str, Population], shares: Floats) -> tuple[np.ndarray, np.ndarray]:
    """As many as can be had without repeats, but no fewer than the largest member has."""
    sizes = np.array([len(each) for each in members.values()])
    total = max(int((sizes / shares).min() + 1e-6), sizes.max())
    if not np.allclose(apportioned(shares, total) / total, shares, rtol=1e-9, atol=0):
        total = max(total, _FEWEST_DRAWS)
    counts = apportioned(shares, total)
    for name, count in zip(members, counts, strict=True):
        require(count, f"the weight of '{name}' is too small for one draw in {total:,}; make it zero, or larger")
    member = np.repeat(np.arange(len(sizes)), counts)
    place = np.concatenate([np.arange(count) for count in counts])
    # Dealt evenly, so that every batch of neighbouring draws has the same mix, and Monte Carlo errors leave out the
    # differences between members. The jitter keeps a stride through the draws from meeting one member alone.
    order = np.argsort((place + np.random.default_rng(0).random(total)) / counts[member])
    return member[order], (place * sizes[member] // counts[member])[order]


def _scales(members: Mapping[str, Population]) -> dict[str, Floats]:
    each = list(members.values())
    differing = {"fishing_mortality": "f_msy"} if not same_fishing_mortality(each) else {}
    differing |= {"ssb": "ssb_msy"} if not same_kind(each) else {}
    scales = {quantity: np.empty(len(each)) for quantity in differing}
    for position, (name, population) in enumerate(members.items() if differing else ()):
        points = reference_points(population)
        for quantity, level in differing.items():
            try:
                scales[quantity][position] = points.median(level)
            except InputError as error:
                raise InputError(
                    f"the members define {RATIOS[quantity][0]} differently, so it is pooled as a multiple of its MSY "
                    f"level; but in '{name}', {error}"
                ) from None
    return scales
