"""A straight line with AR(2) errors, by exact maximum likelihood, for years that may have gaps."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from assess.biology.arrays import Floats

PARAMETERS = 4
_EDGE = 0.995
_GRID = np.linspace(-0.9, 0.9, 9)
# A likelihood-ratio test at 5% cannot tell apart two peaks that are this close in height.
_NEARLY_AS_HIGH = 1.92


class Line(NamedTuple):
    """estimates: the slope, then the two autoregressive coefficients.

    errors: from the observed information, with the variance on n − 4 degrees of freedom.
    rival_slopes: at other peaks of the likelihood, nearly as high, but over a standard error away.
    """

    estimates: Floats
    errors: Floats
    rival_slopes: list[float]


def fit_line(years: np.ndarray, x: Floats, y: Floats) -> Line | None:
    """None if the likelihood has no clear maximum among stationary processes."""
    from statsmodels.tools.numdiff import approx_hess3

    lags = np.abs(years[:, None] - years)
    columns = np.column_stack([np.ones(len(x)), (x - x.mean()) / x.std(), (y - y.mean()) / y.std()])

    def cost(coefficients: Floats, line: Floats | None = None) -> tuple[float, Floats]:
        """Minus the log likelihood at the best variance, and at the best line unless one is given."""
        root = linalg.cholesky(_autocorrelation(coefficients, lags.max())[lags], lower=True, check_finite=False)
        white = linalg.solve_triangular(root, columns, lower=True, check_finite=False)
        if line is None:
            line = np.linalg.lstsq(white[:, :2], white[:, 2])[0]
        squares = max(np.sum((white[:, 2] - white[:, :2] @ line) ** 2), 1e-300)
        return len(x) / 2 * np.log(squares) + np.log(root.diagonal()).sum(), line

    def profile(partial: Floats) -> float:
        return cost(_from_partial(partial))[0]

    # A short series can have several peaks, so climb from each that a grid shows.
    climbs = [
        optimize.minimize(profile, start, method="L-BFGS-B", bounds=[(-_EDGE, _EDGE)] * 2, options={"ftol": 1e-13})
        for start in _hollows(np.array([[profile(np.array([one, two])) for two in _GRID] for one in _GRID]))
    ]
    highest = min(climbs, key=lambda climb: climb.fun)
    if np.abs(highest.x).max() > _EDGE - 0.005:
        return None
    coefficients = _from_partial(highest.x)
    best = np.concatenate([cost(coefficients)[1], coefficients])
    try:
        information = approx_hess3(best, lambda at: cost(at[2:], at[:2])[0], epsilon=1e-4)
        covariance = linalg.cho_solve(linalg.cho_factor(information), np.eye(PARAMETERS))
    except linalg.LinAlgError:
        return None
    errors = np.sqrt(covariance.diagonal() * len(x) / (len(x) - PARAMETERS))
    scale = np.array([y.std() / x.std(), 1, 1])
    slopes = [cost(_from_partial(climb.x))[1][1] for climb in climbs if climb.fun < highest.fun + _NEARLY_AS_HIGH]
    rivals = [slope * scale[0] for slope in slopes if abs(slope - best[1]) > errors[1]]
    return Line(best[1:] * scale, errors[1:] * scale, rivals)


def _from_partial(partial: Floats) -> Floats:
    """Any two partial autocorrelations between −1 and 1 give a stationary process."""
    return np.array([partial[0] * (1 - partial[1]), partial[1]])


def _autocorrelation(coefficients: Floats, longest: int) -> Floats:
    first, second = map(float, coefficients)
    by_lag = [1.0, first / (1 - second)]
    while len(by_lag) <= longest:
        by_lag.append(first * by_lag[-1] + second * by_lag[-2])
    return np.array(by_lag)


def _hollows(costs: Floats) -> list[Floats]:
    """The points of the grid that are no higher than those beside them."""
    return [
        _GRID[[row, column]]
        for row, column in product(range(len(_GRID)), repeat=2)
        if costs[row, column] <= costs[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2].min()
    ]
