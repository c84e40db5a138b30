"""Observations that a refit does not see."""

from dataclasses import dataclass

import numpy as np

from assess.stock.length_stock import LengthStock
from assess.stock.stock import Stock

# A variance so large that a value says nothing. Hiding values so, or by masks, compiles nothing.
NO_INFORMATION = 1e24


@dataclass(frozen=True)
class Withheld:
    """years: how many of the last. survey: all of one index, with its ages or lengths."""

    years: int = 0
    survey: str | None = None

    def hides(self, stock: Stock | LengthStock, present: np.ndarray, survey: str | None = None) -> np.ndarray:
        """By year, of a series that has values in the years `present`, and belongs to this `survey` or to a fleet.

        If the data end with surveys alone, so does each peel.
        """
        late = self.years > 0 and stock.ends_with_surveys and not present[-1]
        hidden = stock.years > stock.years[-1] - self.years - late
        return hidden | (survey is not None and survey == self.survey)
