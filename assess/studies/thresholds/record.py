"""What the manager of each replicate has seen, kept as the sums that its regressions need."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from assess.biology.arrays import Floats


class Regression:
    """Least squares of y on powers of x, for each replicate, with one pair added at a time."""

    def __init__(self, replicates: int, highest_power: int) -> None:
        self._powers, terms = np.arange(highest_power + 1), highest_power + 1
        self._design, self._response = np.zeros((replicates, terms, terms)), np.zeros((replicates, terms))
        self._squares = np.zeros(replicates)

    def add(self, x: Floats, y: Floats) -> None:
        """A replicate whose y is not finite is passed over."""
        usable = np.isfinite(y)
        terms, y = x[:, None] ** self._powers * usable[:, None], np.where(usable, y, 0)
        self._design += terms[:, :, None] * terms[:, None]
        self._response += terms * y[:, None]
        self._squares += y**2

    def fit(self, powers: Sequence[int]) -> tuple[Floats, Floats]:
        """The coefficients by (power, replicate), and the residual variance. NaN where the data do not fix them."""
        design, response = self._design[:, powers][:, :, powers], self._response[:, powers]
        spare, scale = self._design[:, 0, 0] - len(powers), np.sqrt(np.einsum("rpp->rp", design))
        with np.errstate(divide="ignore", invalid="ignore"):
            design, scaled = design / scale[:, :, None] / scale[:, None], response / scale
            solvable = (spare > 0) & (np.linalg.det(np.nan_to_num(design)) > 1e-13)
            found = np.full(response.shape, np.nan)
            found[solvable] = np.linalg.solve(design[solvable], scaled[solvable, :, None])[..., 0] / scale[solvable]
            return found.T, np.maximum(self._squares - (found * response).sum(axis=1), 0) / spare


class Record:
    """production: of the stock's yearly surplus on the stock, both over `scale`.

    survival: of log recruits per spawner on spawners.
    """

    def __init__(self, replicates: int, lag: int, scale: float) -> None:
        self.production, self.survival, self.scale = Regression(replicates, 3), Regression(replicates, 1), scale
        self._parents: deque[Floats] = deque()
        self._last: tuple[Floats, Floats] | None = None
        self._lag = lag

    def open_year(self, stock: Floats) -> None:
        """This year's stock completes last year's surplus production."""
        if self._last:
            before, catch = self._last
            self.production.add(before / self.scale, (stock - before + catch) / self.scale)

    def close_year(self, stock: Floats, catch: Floats, spawners: Floats, recruits: Floats) -> None:
        """catch: in the unit of the stock."""
        self._last = stock, catch
        self._parents.append(spawners)
        if len(self._parents) > self._lag:
            parents = self._parents.popleft()
            with np.errstate(divide="ignore", invalid="ignore"):
                self.survival.add(parents, np.log(recruits / parents))
