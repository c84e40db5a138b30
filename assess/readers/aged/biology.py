"""A stock's biology from its tables, with what they lack supplied and named."""

from collections.abc import Mapping

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.schedules import logistic
from assess.errors import InputError, require
from assess.readers.aged.frame import Frame
from assess.readers.aged.gaps import false_zeros
from assess.readers.aged.grid import Grid, spans
from assess.stock.life_history import LifeHistory
from assess.stock.stock import Biology

PLACEHOLDER_MORTALITY = 0.2
_FROM_LIFE_HISTORY = "the life history supplies only what the files lack: {}."


def catch_weight(
    frame: Frame, grids: Mapping[str, Grid], caught: np.ndarray, life: LifeHistory | None, own: Grid | None = None
) -> Floats:
    """A fleet's `own` weights, or else the nearest thing that there is; in kg."""
    for source in (own, *(grids.get(key) for key in ("catch_weight", "stock_weight", "spawning_weight"))):
        if source is not None:
            if source is not own and "catch_weight" not in grids:
                frame.note(f"there is no catch weight, so the {source.what} is used for it.")
            return frame.weights(source, caught)
    if life is None or life.weight is None or life.weight_unit is None:
        raise InputError(
            f"{frame.source}: expected weights at age for the catch of {spans(frame.catch_years)}, at ages "
            f"{spans(frame.ages)}, but there are none. "
            "Add them, or set weight and weight_unit in the life history. If the tables are in separate files, give "
            "their folder."
        )
    _require_same_ages(frame, life)
    frame.note(_FROM_LIFE_HISTORY, "weight")
    kilograms = np.asarray(life.weight) * (1 if life.weight_unit == "kg" else 1e-3)
    require((kilograms > 0).all(), f"{frame.source}: the life history's weight must be above zero at every age")
    return np.tile(kilograms, (len(frame.years), 1))


def biology(
    frame: Frame, grids: Mapping[str, Grid], in_catch: Floats, caught: np.ndarray, life: LifeHistory | None = None
) -> Biology:
    """grids: any of natural_mortality, maturity, stock_weight, spawning_weight, fishing_before, natural_before.

    in_catch: the catch's weights at age; `caught` marks the cells with a catch.
    """
    if life is not None:
        _require_same_ages(frame, life)
    stated = life.over_years(in_catch) if life else None
    maturity = _maturity(frame, grids.get("maturity"), stated)
    weight, spawning_weight = _stock_weights(frame, grids, in_catch, caught & (maturity > 0))
    lacking = {"natural_mortality", "maturity"} - grids.keys()
    if stated and stated.fecundity is not None:
        frame.note(_FROM_LIFE_HISTORY, "fecundity")
    if life:
        frame.note(_FROM_LIFE_HISTORY)
    return Biology(
        natural_mortality=_natural_mortality(frame, grids.get("natural_mortality"), stated),
        maturity=maturity,
        weight=weight,
        spawning_weight=spawning_weight,
        fishing_before=_before_spawning(frame, grids, "fishing_before", stated),
        natural_before=_before_spawning(frame, grids, "natural_before", stated),
        fecundity=stated.fecundity if stated else None,
        given_after_catch=_given_after_catch(frame, grids),
        assumed=bool(lacking) and (life is None or life.assumed),
    )


def _given_after_catch(frame: Frame, grids: Mapping[str, Grid]) -> frozenset[str]:
    sources = {name: grids.get(name) for name in ("natural_mortality", "maturity", "fishing_before", "natural_before")}
    start, spawners = grids.get("stock_weight"), grids.get("spawning_weight")
    sources |= {"weight": start or spawners, "spawning_weight": spawners or start}
    return frozenset(
        name for name, grid in sources.items() if grid and (grid.over(frame.years, frame.ages).values[-1] >= 0).any()
    )


def _require_same_ages(frame: Frame, life: LifeHistory) -> None:
    require(
        np.array_equal(life.ages, frame.ages),
        f"{frame.source}: the catch has ages {spans(frame.ages)}, but the life history has {spans(life.ages)}",
    )


def _natural_mortality(frame: Frame, grid: Grid | None, stated: Biology | None) -> Floats:
    if grid is not None:
        laid = frame.laid(grid)
        laid.refuse(~(laid.values > 0), "a rate above zero")
        return laid.values
    if stated:
        frame.note(_FROM_LIFE_HISTORY, "natural mortality")
        return stated.natural_mortality
    frame.note("not given, so placeholders are used: {}.", f"natural mortality ({PLACEHOLDER_MORTALITY})")
    return np.full(frame.shape, PLACEHOLDER_MORTALITY)


def _maturity(frame: Frame, grid: Grid | None, stated: Biology | None) -> Floats:
    if grid is not None:
        maturity = _without_gaps(frame, frame.laid(grid)).proportions()
        if frame.ages[0] == 0 and maturity[:, 0].any():
            frame.note("maturity at age 0 is set to zero: recruits cannot be their own parents.")
            maturity[:, 0] = 0
        if not maturity.any():
            raise grid.error(f"{grid.what} is zero throughout; expected some mature animals")
        return maturity
    if stated:
        frame.note(_FROM_LIFE_HISTORY, "maturity")
        return stated.maturity
    half = frame.ages[0] + (frame.ages[-1] - frame.ages[0]) / 3
    frame.note("not given, so placeholders are used: {}.", f"maturity (half at age {half:.2g})")
    ogive = logistic(frame.ages, age_50=half, age_95=half + 1.5).round(2) * (frame.ages > 0)
    return np.tile(ogive, (len(frame.years), 1))


def _without_gaps(frame: Frame, laid: Grid) -> Grid:
    gaps = np.isnan(laid.values) | false_zeros(laid.values)
    # The year after the catch is often a copy of the last, which then has no say and needs no note.
    copied = np.isclose(laid.values[-1], laid.values[-2], rtol=0, atol=0, equal_nan=True)
    gaps[-1] &= ~copied
    known = ~gaps
    known[-1] &= ~copied
    values = frame.filled(laid, gaps & known.any(axis=0), known)
    values[-1, copied] = values[-2, copied]
    return laid.holding(values)


def _stock_weights(
    frame: Frame, grids: Mapping[str, Grid], in_catch: Floats, spawning: np.ndarray
) -> tuple[Floats, Floats]:
    start, spawners = grids.get("stock_weight"), grids.get("spawning_weight")
    start, spawners = start or spawners, spawners or start
    if start is None or spawners is None:
        frame.note("there is no stock weight, so the catch's is used for it.")
        return in_catch, in_catch
    weights = []
    for grid in (start, spawners):
        needed = spawning & (grid is spawners)
        if (gaps := (~(frame.laid(grid).values > 0) & ~needed)[:-1]).any():
            frame.note(
                "zero or missing, so taken as that age's mean over the other years, or else from the catch: {}.",
                frame.cells(grid, gaps),
            )
        weights.append(frame.weights(grid, needed, in_catch))
    return weights[0], weights[1]


def _before_spawning(frame: Frame, grids: Mapping[str, Grid], key: str, stated: Biology | None) -> Floats:
    if key in grids:
        return frame.shares(grids[key])
    if stated is not None:
        frame.note(_FROM_LIFE_HISTORY, "spawning time")
        return getattr(stated, key)
    which = "F" if key == "fishing_before" else "M"
    frame.note("not given, so taken as zero: {}.", f"the share of {which} before spawning")
    return np.zeros(frame.shape)
