"""Classical tests of how recruits depend on spawners (Zheng 1994, chapter 2)."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import scipy

from assess.biology.arrays import Floats
from assess.diagnostics import autoregression
from assess.stock.pairs import Pairs

# With fewer, the 2×3 table can hardly ever reject at 5%, and LOWESS all but joins the points.
MIN_LONG_SERIES = 10
NO_SCATTER = 1e-9
_MIN_NEIGHBOURS = 5
_CHI_SQUARE_FROM = 30
_LOWESS_SHARE = 0.5
_COUNTS = [f"{strength}_{size}" for strength in ("weak", "strong") for size in ("low", "middle", "high")]
_ESTIMATES = (
    *("cushing_b", "cushing_se", "cushing_p_zero", "cushing_p_one"),
    *("ricker_slope", "ricker_se", "ricker_p", "ricker_slope_ar", "ricker_se_ar", "ricker_p_ar"),
    *("ar1", "ar1_p", "ar2", "ar2_p"),
)


def density_tests(stocks: Sequence[Pairs]) -> pd.DataFrame:
    """A row for each stock. Every p is two-sided; `note` says why any is NaN or in doubt."""
    rows = []
    for pairs in stocks:
        row: dict[str, Any] = {"stock": pairs.name, "pairs": len(pairs), **dict.fromkeys(_ESTIMATES, np.nan)}
        notes = []
        for test in (_cushing, _ricker, _ricker_with_autocorrelation, _classification):
            found = test(pairs)
            notes.append(found.pop("note", ""))
            row |= found
        if len(pairs) >= MIN_LONG_SERIES and not can_smooth(pairs):
            notes.append("Too many spawners are tied for LOWESS.")
        rows.append(row | {"note": " ".join(dict.fromkeys(filter(None, notes))), "unit": ""})
    return pd.DataFrame(rows)


def lowess_table(stocks: Sequence[Pairs]) -> pd.DataFrame:
    """Smoothed recruits at each pair, by rising spawners. A stock that cannot be smoothed has no rows."""
    rows = []
    for pairs in stocks:
        if can_smooth(pairs):
            smooth, units = np.exp(smooth_log_recruits(pairs)), (pairs.spawners_unit, pairs.recruits_unit)
            order = np.argsort(pairs.spawners, kind="stable")
            rows += [(pairs.name, pairs.years[at], pairs.spawners[at], smooth[at], *units) for at in order]
    return pd.DataFrame(rows, columns=["stock", "year", "spawners", "recruits", "spawners_unit", "unit"])


def can_smooth(pairs: Pairs) -> bool:
    """A window that holds only one value of spawners has no width."""
    most_tied = int(np.unique(pairs.spawners, return_counts=True)[1].max())
    return len(pairs) >= MIN_LONG_SERIES and most_tied < int(_LOWESS_SHARE * len(pairs))


def smooth_log_recruits(pairs: Pairs) -> Floats:
    """Robust LOWESS of log recruits on spawners, by year."""
    from statsmodels.nonparametric.smoothers_lowess import lowess

    logs = np.log(pairs.recruits)
    with np.errstate(invalid="ignore", divide="ignore"):
        smooth = lowess(
            logs - logs.mean(), pairs.spawners / pairs.spawners.max(), frac=_LOWESS_SHARE, it=3, return_sorted=False
        )
    return smooth + logs.mean()


def _cushing(pairs: Pairs) -> dict[str, Any]:
    b, error = _line(np.log(pairs.spawners), np.log(pairs.recruits))
    return {
        "cushing_b": b,
        "cushing_se": error,
        "cushing_p_zero": _two_sided(b / error, len(pairs) - 2),
        "cushing_p_one": _two_sided((b - 1) / error, len(pairs) - 2),
        "note": "The pairs lie exactly on a Cushing curve, with no scatter to test it by." * math.isnan(error),
    }


def _ricker(pairs: Pairs) -> dict[str, Any]:
    slope, error = _line(*_survival(pairs))
    return {
        "ricker_slope": slope,
        "ricker_se": error,
        "ricker_p": _two_sided(slope / error, len(pairs) - 2),
        "note": "The pairs lie exactly on a Ricker curve, with no scatter to test it by." * math.isnan(error),
    }


def _ricker_with_autocorrelation(pairs: Pairs) -> dict[str, Any]:
    if len(pairs) < MIN_LONG_SERIES:
        return _too_short()
    if np.sum(np.diff(pairs.years) == 1) < _MIN_NEIGHBOURS:
        return {"note": "Too few years follow one another for the AR(2) test."}
    if math.isnan(_line(*_survival(pairs))[1]):
        return {}
    fitted = autoregression.fit_line(pairs.years, *_survival(pairs))
    if fitted is None:
        return {"note": "The AR(2) likelihood has no clear maximum among stationary processes."}
    estimates, errors, rivals = fitted
    p = [_two_sided(ratio, len(pairs) - autoregression.PARAMETERS) for ratio in estimates / errors]
    return {
        "ricker_slope_ar": estimates[0],
        "ricker_se_ar": errors[0],
        "ricker_p_ar": p[0],
        "ar1": estimates[1],
        "ar1_p": p[1],
        "ar2": estimates[2],
        "ar2_p": p[2],
        "note": f"The AR(2) test is in doubt: a slope of {rivals[0]:.2f} fits nearly as well.".replace("-", "−")
        if rivals
        else "",
    }


def _classification(pairs: Pairs) -> dict[str, Any]:
    counts = _counts(pairs)
    found = dict(zip(_COUNTS, counts.ravel().tolist(), strict=True)) | {"table_test": "", "table_p": np.nan}
    filled = counts[:, counts.any(axis=0)]
    if len(pairs) < MIN_LONG_SERIES:
        return found | _too_short()
    if filled.shape[1] < 2 or not filled.any(axis=1).all():
        return found | {"note": "Too many values are tied for the 2×3 table."}
    if len(pairs) < _CHI_SQUARE_FROM:
        return found | {"table_test": "Fisher", "table_p": _fisher(filled)}
    return found | {
        "table_test": "chi-square",
        "table_p": scipy.stats.chi2_contingency(filled, correction=False).pvalue,
    }


def _counts(pairs: Pairs) -> np.ndarray:
    """By recruits under the median or not, and by thirds of spawners. Tied values stay together."""
    # Cutting at data values, and not between them, keeps rounding from moving a pair when the units change.
    last = len(pairs) - 1
    third = np.searchsorted(np.sort(pairs.spawners)[[last // 3, 2 * last // 3]], pairs.spawners)
    strong = pairs.recruits >= np.sort(pairs.recruits)[len(pairs) // 2]
    return np.bincount(3 * strong + third, minlength=6).reshape(2, 3)


def _fisher(counts: np.ndarray) -> float:
    """The chance of a table no more likely than this one, given its margins. SciPy only samples a 2×3 table."""
    sizes, weak = counts.sum(axis=0).tolist(), counts[0].tolist()
    rows = (row for row in product(*(range(size + 1) for size in sizes)) if sum(row) == sum(weak))
    ways = [math.prod(map(math.comb, sizes, row)) for row in rows]
    observed = math.prod(map(math.comb, sizes, weak))
    return sum(each for each in ways if each <= observed) / sum(ways)


def _survival(pairs: Pairs) -> tuple[Floats, Floats]:
    """Spawners over their mean, and log recruits per spawner: the slope is −β × mean spawners."""
    return pairs.spawners / pairs.spawners.mean(), np.log(pairs.recruits) - np.log(pairs.spawners)


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    """The least-squares slope and its standard error, which is NaN for an exact fit."""
    x, y = x - x.mean(), y - y.mean()
    slope = float(x @ y / (x @ x))
    scatter = math.sqrt(np.sum((y - slope * x) ** 2) / (len(x) - 2))
    return slope, scatter / math.sqrt(x @ x) if scatter > NO_SCATTER else math.nan


def _two_sided(ratio: float, freedom: int) -> float:
    return float(2 * scipy.stats.t.sf(abs(ratio), freedom))


def _too_short() -> dict[str, Any]:
    return {"note": f"The AR(2) test, the 2×3 table and LOWESS need {MIN_LONG_SERIES} pairs."}
