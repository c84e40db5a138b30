"""The seven estimators. Each gives a level of the stock by replicate, which is NaN where the method fails."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import lambertw

from assess.biology.arrays import Floats
from assess.studies.thresholds.record import Record

# Fowler's (1988) regression for fish, as Zheng's eq. 5.1 gives it.
_FOWLER = (0.11, -0.074)
# The b S at which the slope of Ricker's curve is a tenth of that at the origin: (1 − x) exp(−x) = 0.1.
_TENTH_OF_SLOPE = 1 - float(lambertw(0.1 * np.e).real)
_SPAWNING_RATIO = 0.2


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """What the manager is taken to know.

    stock, spawners: by replicate, those of one unfished recruit.
    on_mean: equilibria are of mean recruitment rather than the median.
    coupling: between the stock and its food, in May's method.
    """

    stock: Floats
    spawners: Floats
    on_mean: bool
    natural_mortality: float
    coupling: float

    def as_stock(self, spawners: Floats) -> Floats:
        """A level of spawning output, as the stock that is the same share of its unfished level."""
        return spawners * self.stock / self.spawners


def _ricker(record: Record, known: Knowledge) -> tuple[Floats, Floats]:
    """Log a, and b. It fails unless survival falls with spawners, and an unfished stock replaces itself."""
    (log_slope, falling), variance = record.survival.fit([0, 1])
    log_slope = log_slope + known.on_mean * variance / 2
    good = (falling < 0) & (log_slope + np.log(known.spawners) > 0)
    return np.where(good, log_slope, np.nan), np.where(good, -falling, np.nan)


def _at_spawning_ratio(record: Record, known: Knowledge, ratio: float) -> Floats:
    (log_slope, crowding), per_recruit = _ricker(record, known), ratio * known.spawners
    return known.as_stock(np.maximum(log_slope + np.log(per_recruit), 0) / crowding)


def unfished(record: Record, known: Knowledge) -> Floats:
    """The unfished equilibrium of the fitted curve, of which the threshold is a share."""
    return _at_spawning_ratio(record, known, 1.0)


def spawners_per_recruit(record: Record, known: Knowledge) -> Floats:
    """Where the spawners would settle with a fifth of its unfished spawning per recruit."""
    return _at_spawning_ratio(record, known, _SPAWNING_RATIO)


def stock_recruit(record: Record, known: Knowledge) -> Floats:
    """The spawners at which the curve has a tenth of its slope at the origin."""
    return known.as_stock(_TENTH_OF_SLOPE / _ricker(record, known)[1])


def _schaefer(record: Record) -> tuple[Floats, Floats]:
    """The intrinsic rate, and the carrying capacity."""
    (rate, bend), _ = record.production.fit([1, 2])
    rate = np.where((rate > 0) & (bend < 0), rate, np.nan)
    return rate, -rate / bend * record.scale


def fowler(record: Record, known: Knowledge) -> Floats:
    """Eq. 5.1. In Schaefer's model, MSY over the biomass that gives it is half the intrinsic rate."""
    rate, capacity = _schaefer(record)
    return np.maximum(_FOWLER[0] + _FOWLER[1] * np.log(rate / 2), 0) * capacity


def may(record: Record, known: Knowledge) -> Floats:
    """Eq. 5.2, whose (√(1 + τ) − 1) / τ is written here so as to hold at a τ of zero."""
    rate, capacity = _schaefer(record)
    tau = (1 - known.coupling) / (known.coupling + known.natural_mortality / rate)
    return capacity / (np.sqrt(1 + tau) + 1)


def _lower_root(record: Record, powers: list[int]) -> Floats:
    """Of a dome that has a positive upper root, which is the unfished stock. One under zero means no threshold."""
    (constant, linear, square), _ = record.production.fit(powers)
    gap = linear**2 - 4 * constant * square
    root = np.sqrt(np.where((square < 0) & (gap > 0), gap, np.nan))
    lower, upper = ((-linear + sign * root) / (2 * square) for sign in (1, -1))
    return np.where(upper > 0, np.maximum(lower, 0), np.nan) * record.scale


def surplus_production(record: Record, known: Knowledge) -> Floats:
    """Eqs. 5.4 and 5.5."""
    return _lower_root(record, [0, 1, 2])


def depensatory_production(record: Record, known: Knowledge) -> Floats:
    """Eqs. 5.8 and 5.9, with the square root that the second lacks."""
    return _lower_root(record, [1, 2, 3])


METHODS: dict[str, Callable[[Record, Knowledge], Floats]] = {
    "percentage": unfished,
    "fowler": fowler,
    "may": may,
    "stock_recruit": stock_recruit,
    "spawners_per_recruit": spawners_per_recruit,
    "surplus_production": surplus_production,
    "depensatory_production": depensatory_production,
}
NEED_RECRUITS = ("percentage", "stock_recruit", "spawners_per_recruit")
