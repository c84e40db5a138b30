"""The abundance indices of a yearly table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from assess.errors import InputError, require, require_choice
from assess.readers.table import Column
from assess.readers.yearly import YEAR_NAMES, YearlyTable
from assess.stock.life_history import LifeHistory
from assess.stock.observations import FISHERY, Index, Zeros
from assess.stock.selectivity import Shape
from assess.stock.units import INDIVIDUALS, Measure, Units, conversion, standard_unit

MIN_INDEX_VALUES = 3
# Columns that a table may hold but that must never pass for an index of abundance.
_NOT_INDICES = frozenset(
    {
        "note",
        "notes",
        "comment",
        "comments",
        "remark",
        "remarks",
        "source",
        "stock",
        "species",
        "area",
        "id",
        "tac",
        "quota",
    }
    | {"discard", "discards", "landings", "yield", "removals", "se", "sd", "lower", "upper", *YEAR_NAMES}
)
_NOT_INDEX_ENDINGS = ("_se", "_sd", "_lower", "_upper", "_cv", "_catch", "_effort", "_vessel")


@dataclass(frozen=True, kw_only=True)
class IndexOptions:
    """How one column relates to the stock.

    measure: "biomass" or "numbers"; by default from the header's unit, else the catch's.
    timing: the share of the year gone at the survey, or "average" for the mean over the year.
    selectivity: "fishery", "all" ages, the "mature" ones, or a value for each age.
    breaks: years in which a new catchability begins.
    zeros: a zero is "missing", or "censored": somewhere under the smallest positive value.
    """

    measure: Measure | None = None
    timing: float | str = 0.0
    selectivity: Literal["fishery", "all", "mature"] | Sequence[float] = "fishery"
    breaks: Sequence[int] = ()
    zeros: Zeros = "missing"

    def __post_init__(self) -> None:
        require_choice("measure", self.measure or "biomass", ("biomass", "numbers"))
        require_choice("treatment of zeros", self.zeros, ("missing", "censored"))
        if isinstance(self.selectivity, str):
            require_choice("selectivity", self.selectivity, ("fishery", "all", "mature"))
        require(
            self.timing == "average" if isinstance(self.timing, str) else 0 <= self.timing <= 1,
            f'timing is the share of the year gone, from 0 to 1, or "average"; not {self.timing!r}',
        )


def read_indices(
    series: YearlyTable, chosen: Mapping[str, IndexOptions] | None, life: LifeHistory, catch_measure: Measure
) -> list[Index]:
    if chosen is None:
        others = _NOT_INDICES | {"vessel", "cv", "count_per_kg", "mean_weight"}
        chosen = {
            column.name: IndexOptions()
            for key, column in series.unclaimed.items()
            if key not in others and not key.endswith(_NOT_INDEX_ENDINGS)
        }
    if not chosen:
        raise InputError(
            f"{series.table.path}, row {series.table.header_row}, column 'index': there is no index of "
            "abundance. Add a column of survey or CPUE values, under any name."
        )
    return [
        _index(series, name, options, life, catch_measure, alone=len(chosen) == 1) for name, options in chosen.items()
    ]


def _index(
    series: YearlyTable, name: str, options: IndexOptions, life: LifeHistory, catch_measure: Measure, alone: bool
) -> Index:
    column = series.claim(name)
    values = series.values(column)
    if (values > 0).sum() < MIN_INDEX_VALUES:
        raise series.table.error(column, None, f"an index needs {MIN_INDEX_VALUES} or more values above zero")
    censored = options.zeros == "censored"
    treatment = "below the smallest positive value" if censored else 'missing; zeros = "censored" uses it'
    series.note(column, values == 0, "zero in {}, taken as " + treatment + ".")
    used = values >= 0 if censored else values > 0
    cv_column, vessel_column = (
        series.claim_if_present(f"{column.name} {role}", *([role] if alone else [])) for role in ("cv", "vessel")
    )
    cv = np.zeros(len(series.years))
    if cv_column:
        cv = series.values(cv_column)
        series.refuse(cv_column, (values > 0) & np.isnan(cv), "the index has a value here, so needs a CV")
        series.refuse(cv_column, cv > 5, "a CV is a proportion: write 0.2 for 20%")
    measure = measure_of(column.unit) or catch_measure
    if column.unit and not measure_of(column.unit) and not options.measure:
        series.table.notes.append(
            f"{series.table.path.name}, column '{column.header}': the unit is not known, so the index is taken "
            f"as one of {measure}, like the catch. Its measure can be set in the model file."
        )
    groups = _groups(series, column, vessel_column, options.breaks, used, alone)
    unscaled = used & ~np.isin(groups, np.array(groups)[values > 0])
    series.refuse(column, unscaled, "this vessel or period has only zeros, so nothing gives its catchability")
    return Index(
        name=column.name,
        values=values,
        unit=standard_unit(column.unit) or column.unit,
        measure=options.measure or measure,
        groups=groups,
        cv=np.nan_to_num(cv),
        timing=None if isinstance(options.timing, str) else float(options.timing),
        selectivity=_index_selectivity(column.name, options, life),
        zeros=options.zeros,
    )


def measure_of(unit: str) -> Measure | None:
    """What a unit such as `kg/tow` counts, if it is known."""
    counted = standard_unit(unit.replace(" per ", "/").split("/")[0])
    return "numbers" if counted in INDIVIDUALS else "biomass" if counted else None


def _groups(
    series: YearlyTable, index: Column, vessel: Column | None, breaks: Sequence[int], used: np.ndarray, alone: bool
) -> list[str]:
    """The name of each year's catchability."""
    labels = np.full(len(series.years), index.name, dtype=object)
    if vessel:
        names = series.labels(vessel)
        series.refuse(vessel, used & (names == ""), "the index has a value here, so needs a vessel")
        labels = names if alone else labels + " " + names
    if breaks:
        starts = [series.years[0], *sorted(breaks)]
        period = np.searchsorted(starts[1:], series.years, side="right")
        require(
            len(set(period[used])) == len(starts),
            f"index '{index.name}': breaks {list(breaks)} leave a period with no values",
        )
        labels = labels + np.array([f" from {starts[which]}" for which in period], dtype=object)
    return list(labels)


def _index_selectivity(name: str, options: IndexOptions, life: LifeHistory) -> Shape:
    if isinstance(options.selectivity, str):
        named = {"fishery": FISHERY, "mature": np.asarray(life.maturity).tolist(), "all": [1.0] * len(life.ages)}
        return named[options.selectivity]
    values = np.array(options.selectivity, dtype=float)
    require(
        values.shape == life.ages.shape and np.isfinite(values).all() and values.min() >= 0 and values.any(),
        f"index '{name}': selectivity needs {len(life.ages)} values, one for each age, none negative and not all zero",
    )
    return values.tolist()


def in_units(index: Index, units: Units) -> Index:
    """An absolute index in the stock's own unit, so that a catchability of 1 means that it sees everything."""
    ours = units.of(index.measure)
    factor = conversion(index.unit, ours)
    return index if factor is None else replace(index, values=index.values * factor, unit=ours)
