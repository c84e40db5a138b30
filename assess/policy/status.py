"""The stock against each draw's own reference points."""

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.policy.reference_points import ReferencePoints
from assess.projection.risk import Chances, above
from assess.projection.tally import LIMIT
from assess.stock.summary import INTERVAL, summarise_defined

_CLOUD = 500


class MSYTest:
    """A draw that cannot replace itself fails both tests. One whose yield has no peak is never overfishing, but has no
    MSY level of the stock, and so is not `judged` by it."""

    def __init__(self, points: ReferencePoints, draws: np.ndarray | slice = slice(None)) -> None:
        self._rate, self._depletion = points.overfishing_level[draws], points["depletion_msy"][draws]
        self.judged = np.isfinite(self._rate)

    def overfishing(self, fishing_mortality: Floats) -> np.ndarray:
        return above(fishing_mortality, self._rate)

    def overfished(self, depletion: Floats) -> np.ndarray:
        return above(self._depletion, depletion) | np.isnan(self._depletion)


def _ratios(points: ReferencePoints) -> dict[str, Floats]:
    """By (draw, year); NaN where a draw lacks the level. Any F is infinitely over an F_MSY of zero."""
    history = points.population.history
    with np.errstate(divide="ignore", invalid="ignore"):
        fishing = history["fishing_mortality"] / points.ranked("f_msy")[:, None]
    return {
        "spawners_to_msy": history["depletion"] / points["depletion_msy"][:, None],
        "fishing_to_msy": np.where(history["fishing_mortality"] == 0, 0, fishing),
    }


def status(points: ReferencePoints, limit: float = LIMIT, interval: float = INTERVAL) -> pd.DataFrame:
    """The last year. `probability` is that of being under the limit, under the MSY level, and over F_MSY in turn."""
    population, test = points.population, MSYTest(points)
    depletion, fishing = (population.history[name][:, -1] for name in ("depletion", "fishing_mortality"))
    ratios = {"depletion": depletion} | {name: values[:, -1] for name, values in _ratios(points).items()}
    events = ((depletion < limit, None), (test.overfished(depletion), test.judged), (test.overfishing(fishing), None))
    chances = Chances(np.arange(len(population)))
    return pd.DataFrame(
        {
            "year": population.years[-1],
            "quantity": name,
            **summarise_defined(ratio, interval),
            **chances.columns("probability", *event),
            "unit": "ratio",
        }
        for (name, ratio), event in zip(ratios.items(), events, strict=True)
    )


def kobe_tables(points: ReferencePoints, interval: float = INTERVAL) -> dict[str, pd.DataFrame]:
    """Each year's ratios to MSY; and the last year's draws, and its chance of each quadrant."""
    population, ratios, test = points.population, _ratios(points), MSYTest(points)
    if not len(with_msy := np.flatnonzero(np.isfinite(points["f_msy"]))):
        return {}
    cloud = with_msy[:: max(len(with_msy) // _CLOUD, 1)]
    low = test.overfished(population.history["depletion"][:, -1])
    hard, chances = test.overfishing(population.fishing_mortality[:, -1]), Chances(np.arange(len(population)))
    quadrants = {"neither": ~low & ~hard, "overfishing": ~low & hard, "overfished": low & ~hard, "both": low & hard}
    tables = {
        "kobe": pd.concat(
            pd.DataFrame(
                {"year": year, "quantity": name, **summarise_defined(draws, interval)}
                for year, draws in zip(population.years, values.T, strict=True)
            )
            for name, values in ratios.items()
        ),
        "kobe_draws": pd.DataFrame({name: values[cloud, -1] for name, values in ratios.items()}),
        "kobe_quadrants": pd.DataFrame(
            {"quadrant": name, **chances.columns("probability", event, test.judged)}
            for name, event in quadrants.items()
        ),
    }
    return {name: table.assign(unit="ratio") for name, table in tables.items()}
