"""A VPA's options, each taken from the user, or else from a VPA/ADAPT file, or else from the data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require, require_choice
from assess.models.spec import fully_selected_age
from assess.stock.stock import Stock

_VULNERABILITY_YEARS = 5
_CHOICES = {
    "tuning": ("adapt", "terminal_f"),
    "catch_equation": ("exact", "pope"),
    "oldest_age_rule": ("average", "heincke"),
}


@dataclass(frozen=True, kw_only=True)
class Rules:
    """`VPA` documents the fields. None does not apply."""

    tuning: str
    catch_equation: str
    estimated_ages: list[int] | None = None
    survivor_bounds: list[float] | None = None
    partial_recruitment: list[float] | None = None
    vulnerability_years: int | None = None
    oldest_age_rule: str
    oldest_age_from: list[int]
    oldest_age_ratio: float
    rule_in_last_year: bool
    plus_group_ratio: float | list[float] | None = None
    recruitment_years: list[int]
    shared_catchability: bool

    @classmethod
    def of(cls, stock: Stock, catch: Floats, seen_by_age: list[int], stated: Mapping[str, Any]) -> Self:
        """`seen_by_age` lists the ages whose survivors an age-specific index has counted."""
        true_ages = stock.true_ages
        require(len(true_ages) >= 2, "a VPA needs two or more ages besides any plus group")
        given = {name: np.asarray(value).tolist() for name, value in stated.items() if value is not None}
        tuning = given.get("tuning", "adapt" if stock.adapt or seen_by_age or "estimated_ages" in given else None)
        adapt, oldest = tuning == "adapt", int(true_ages[-1])
        options: dict[str, Any] = {
            "tuning": tuning or "terminal_f",
            "oldest_age_rule": "average",
            "oldest_age_from": [max(min(fully_selected_age(catch, true_ages), oldest - 1), oldest - 3), oldest],
            "rule_in_last_year": adapt,
            "recruitment_years": stock.catch_years[[0, -1]].tolist(),
            **({"estimated_ages": seen_by_age} if adapt else {}),
            **({"plus_group_ratio": 1.0} if stock.plus_group else {}),
            **_from_file(stock, adapt, with_partial_recruitment="vulnerability_years" not in given),
            **given,
        }
        if "partial_recruitment" not in options:
            options.setdefault("vulnerability_years", _VULNERABILITY_YEARS)
        rules = cls(**options)
        rules._check(stock)
        return rules

    def _check(self, stock: Stock) -> None:
        true_ages = stock.true_ages
        youngest, oldest = true_ages[[0, -1]]
        for name, choices in _CHOICES.items():
            require_choice(name, str(getattr(self, name)), choices)
        for name in ("rule_in_last_year", "shared_catchability"):
            require(isinstance(getattr(self, name), bool), f"{name} must be true or false")
        if self.tuning == "adapt":
            ages = self.estimated_ages
            require(
                ages and _all(ages, Integral, youngest, oldest) and len(set(ages)) == len(ages),
                "tuning 'adapt' needs estimated_ages: one or more distinct ages, at the start of the year after the "
                f"last catch, from {youngest} to {oldest}; not {ages}. Without indices by age, use 'terminal_f'.",
            )
        else:
            for name in ("estimated_ages", "survivor_bounds"):
                require(getattr(self, name) is None, f"{name} has no effect unless tuning is 'adapt'")
        if (bounds := self.survivor_bounds) is not None:
            require(
                _all(bounds, Real, 0, math.inf) and len(bounds) == 2 and bounds[0] < bounds[1],
                f"survivor_bounds is a lower and a higher number, neither negative; not {bounds}",
            )
        if (partial := self.partial_recruitment) is not None:
            require(self.vulnerability_years is None, "give partial_recruitment or vulnerability_years, not both")
            require(
                _all(partial, Real, 0, math.inf) and len(partial) == len(true_ages) and max(partial) > 0,
                f"partial_recruitment needs {len(true_ages)} numbers, for ages {youngest} to {oldest}, none negative "
                f"and not all zero; not {partial}",
            )
        else:
            require(_all([self.vulnerability_years], Integral, 1, math.inf), "vulnerability_years must be 1 or more")
        _require_span("oldest_age_from", self.oldest_age_from, youngest, oldest)
        require(self.oldest_age_from[0] < oldest, f"oldest_age_from must begin under the oldest true age, {oldest}")
        _require_span("recruitment_years", self.recruitment_years, *stock.catch_years[[0, -1]])
        tiny, years = np.finfo(float).tiny, len(stock.catch_years)
        require(_all([self.oldest_age_ratio], Real, tiny, math.inf), "oldest_age_ratio must be a number above zero")
        if (ratio := self.plus_group_ratio) is not None:
            require(stock.plus_group, "plus_group_ratio has no effect: the stock has no plus group")
            by_year = ratio if isinstance(ratio, list) else [ratio] * years
            require(
                _all(by_year, Real, tiny, math.inf) and len(by_year) == years,
                f"plus_group_ratio is a number above zero, or one for each of the {years} years of catch",
            )


def _from_file(stock: Stock, adapt: bool, with_partial_recruitment: bool) -> dict[str, Any]:
    if (file := stock.adapt) is None:
        return {}
    options: dict[str, Any] = {"oldest_age_rule": file.oldest_age_rule, "oldest_age_from": file.oldest_age_from}
    if stock.plus_group:
        ratio = file.plus_group_ratio
        options["plus_group_ratio"] = ratio if len(set(ratio)) > 1 else ratio[0]
    if file.recruitment_years:
        options["recruitment_years"] = np.clip(file.recruitment_years, *stock.catch_years[[0, -1]])
    if adapt:
        options |= {
            "estimated_ages": file.estimated_ages,
            "survivor_bounds": file.bounds,
            "rule_in_last_year": file.rule_in_last_year,
        }
        if with_partial_recruitment:
            options["partial_recruitment"] = file.partial_recruitment
    return {name: np.asarray(value).tolist() for name, value in options.items()}


def _all(values: object, kind: type, lowest: float, highest: float) -> bool:
    if not isinstance(values, list) or not all(isinstance(value, kind) for value in values):
        return False
    return all(math.isfinite(value) and lowest <= value <= highest for value in values)


def _require_span(name: str, span: list[int], first: int, last: int) -> None:
    require(
        _all(span, Integral, first, last) and len(span) == 2 and span[0] <= span[1],
        f"{name} is a first and a last, from {first} to {last}; not {span}",
    )
