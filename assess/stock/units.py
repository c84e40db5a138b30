"""Units of weight and of numbers."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Measure: TypeAlias = Literal["biomass", "numbers"]

TONNES = {"t": 1.0, "kt": 1e3, "kg": 1e-3, "g": 1e-6, "lb": 0.45359237e-3}
INDIVIDUALS = {"individuals": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
RELATIVE = "relative units"

_SPELLINGS = {
    "t": ("tonne", "tonnes", "mt", "metric tons", "metric tonnes"),
    "kt": ("kilotonnes", "000 t", "'000 t", "1000 t", "thousand t", "thousand tonnes"),
    "kg": ("kgs", "kilograms"),
    "g": ("grams",),
    "lb": ("lbs", "pounds"),
    "individuals": ("n", "no", "no.", "#", "ind", "ind.", "count", "number", "numbers", "fish", "shrimp", "pieces"),
    "thousands": ("thousand", "000", "'000", "000s", "'000s", "1000s"),
    "millions": ("million",),
    "billions": ("billion",),
}


# Those that are taken for a unit at the end of a header, without brackets.
SUFFIXES = frozenset({*TONNES, *INDIVIDUALS, "tonnes", "mt", "lbs", "n", "numbers", "thousand", "million"})


def standard_unit(text: str) -> str | None:
    """The key of `TONNES` or `INDIVIDUALS` that `text` spells, if any."""
    text = text.strip().casefold()
    return next((unit for unit, others in _SPELLINGS.items() if text == unit or text in others), None)


def conversion(unit: str, to: str) -> float | None:
    """What turns an amount in one standard unit into another, if they are of one kind."""
    return next((sizes[unit] / sizes[to] for sizes in (TONNES, INDIVIDUALS) if {unit, to} <= sizes.keys()), None)


@dataclass(frozen=True)
class Units:
    """Weight at age is in `biomass` units per unit of `numbers`.

    catch_measure: what the catch data count, and so the quantity `catch` in results.
    quota_measure: what harvest rules, quotas and the vulnerable stock count.
    """

    biomass: str = "t"
    numbers: str = "thousands"
    catch_measure: Measure = "biomass"
    quota_measure: Measure = "biomass"

    def of(self, measure: Measure) -> str:
        return self.biomass if measure == "biomass" else self.numbers

    @property
    def catch(self) -> str:
        return self.of(self.catch_measure)

    @property
    def quota(self) -> str:
        return self.of(self.quota_measure)

    @property
    def taken(self) -> str:
        """The name of the quantity that quotas count."""
        return f"catch_{self.quota_measure}"

    @property
    def eggs(self) -> str:
        return f"{self.numbers} of eggs" if self.numbers in ("thousands", "millions", "billions") else "eggs"
