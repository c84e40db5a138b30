"""Spawners and the recruits that they gave, for one stock or many."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.stock.display import Shown, counted, span

MIN_PAIRS = 5


@dataclass(frozen=True, kw_only=True)
class Pairs:
    """One stock's year classes. Arrays are by year spawned, which rises and may have gaps; every amount is above zero.

    spawners_cv, recruits_cv: known error of measurement; zero where there is none.
    covariates: by name, with no missing values.
    spawners_per_recruit: over an unfished life, in `spawners_unit` per `recruits_unit`.
    """

    name: str
    years: np.ndarray
    spawners: Floats
    recruits: Floats
    spawners_cv: Floats
    recruits_cv: Floats
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    spawners_per_recruit: float | None = None
    spawners_unit: str = "spawner units"
    recruits_unit: str = "recruit units"

    def __len__(self) -> int:
        return len(self.years)


@dataclass(frozen=True, kw_only=True, repr=False)
class PairedStocks(Shown):
    """Each has `MIN_PAIRS` or more, and neither its spawners nor its recruits are all alike.

    recruit_age: the years by which the file's recruits were moved back, to lie beside their parents.
    cautions: what was left out in a way that can mislead a fit, such as a failed year class.
    notes: what else the reader assumed or left out.
    """

    stocks: tuple[Pairs, ...]
    recruit_age: int = 0
    files: tuple[Path, ...] = ()
    cautions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def _in_brief(self) -> str:
        return counted("stock", "stocks", [stock.name for stock in self.stocks])

    def _shown_table(self) -> pd.DataFrame:
        rows = [(own.name, span(own.years), len(own), own.spawners_unit, own.recruits_unit) for own in self.stocks]
        return pd.DataFrame(rows, columns=["stock", "year classes", "pairs", "spawners", "recruits"])

    def _shown_notes(self) -> list[str]:
        return [*self.cautions, *self.notes]
