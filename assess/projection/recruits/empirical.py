"""Recruits drawn from a sample of past ones, with no curve (Brodziak et al. 1998)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import adds_up_to_one, require
from assess.projection.recruits.generator import Future, Generator, Recruits


@dataclass(frozen=True, kw_only=True)
class Empirical(Generator):
    """values: the sample; by default each draw's own, of the recruits of the first to the last of `years`.

    per_spawner: the sample is of recruits per spawner.
    interpolate: draw from the distribution that joins the sorted values with straight lines, rather than from the
        values alone.
    cutpoint: spawners at or under it draw on `low_values`; by default, on the years whose median spawners were.
    hinge: under these spawners, recruits fall in a straight line to zero.
    """

    values: Sequence[float] | None = None
    years: Sequence[int] | None = None
    per_spawner: bool = False
    interpolate: bool = False
    cutpoint: float | None = None
    low_values: Sequence[float] | None = None
    hinge: float | None = None

    def __post_init__(self) -> None:
        require(
            self.values is None or self.years is None, "years chooses from the past, so it has no effect with values"
        )
        require(
            (self.low_values is not None) == (self.values is not None and self.cutpoint is not None),
            "two stages need a cutpoint, and either both of values and low_values or neither",
        )
        for sample in (self.values, self.low_values):
            require(sample is None or (len(sample) and min(sample) >= 0), "values cannot be empty or negative")
        require(self.hinge is None or self.hinge > 0, "hinge must be above zero")

    @property
    def looks_back(self) -> bool:
        return self.values is None

    def recruits(self, future: Future) -> Iterator[Recruits]:
        samples = [np.sort(sample, axis=1) for sample in self._samples(future)]
        for year in future.years:
            share = future.uniform(year)
            yield partial(self._given, [self._quantile(sample, future.draws, share) for sample in samples])

    def describe(self) -> str:
        what = "recruits per spawner" if self.per_spawner else "recruitments"
        whose = f"{len(self.values) + len(self.low_values or ())} stated" if self.values else "each draw's past"
        return (
            ("the interpolated distribution of " if self.interpolate else "resampling ")
            + f"{whose} {what}"
            + (f" of {self.years[0]} to {self.years[1]}" if self.years else "")
            + (f", in two stages split at spawners of {self.cutpoint:,.6g}" if self.cutpoint is not None else "")
            + (f", falling to zero under spawners of {self.hinge:,.6g}" if self.hinge else "")
        )

    def _samples(self, future: Future) -> list[Floats]:
        """By (draw or 1, value): the main sample, and then any low one."""
        if self.values is not None:
            return [np.array([each], dtype=float) for each in (self.values, self.low_values) if each is not None]
        spawners, recruits = future.past(self.years, "empirical recruitment")
        values = recruits / spawners if self.per_spawner else recruits
        if self.cutpoint is None:
            return [values]
        typical = np.median(spawners, axis=0)
        low = typical <= self.cutpoint
        require(
            low.any() and not low.all(),
            f"cutpoint {self.cutpoint:g} leaves a stage with no years: "
            f"spawners ran from {typical.min():.4g} to {typical.max():.4g}",
        )
        return [values[:, ~low], values[:, low]]

    def _quantile(self, ordered: Floats, draws: np.ndarray, share: Floats) -> Floats:
        rows, size = draws if len(ordered) > 1 else 0, ordered.shape[1]
        position = share * (size - self.interpolate)
        under = np.minimum(position.astype(int), size - 1)
        value = ordered[rows, under]
        if self.interpolate:
            value += (position - under) * (ordered[rows, np.minimum(under + 1, size - 1)] - value)
        return value

    def _given(self, drawn: list[Floats], spawners: Floats) -> Floats:
        value = drawn[0] if self.cutpoint is None else np.where(spawners > self.cutpoint, *drawn)
        if self.per_spawner:
            value = value * spawners
        return value * np.minimum(spawners / self.hinge, 1) if self.hinge else value


@dataclass(frozen=True, kw_only=True)
class Markov(Generator):
    """Recruits are one of `levels`, with `probabilities` by (state, level).

    cutpoints: the spawners at which each state after the first begins.
    """

    levels: Sequence[float]
    cutpoints: Sequence[float]
    probabilities: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        require(len(self.levels) and min(self.levels) >= 0, "levels cannot be empty or negative")
        require(np.all(np.diff(self.cutpoints) > 0), "cutpoints must rise")
        require(
            [len(row) for row in self.probabilities] == [len(self.levels)] * (len(self.cutpoints) + 1),
            f"probabilities needs {len(self.cutpoints) + 1} rows, one for each state, of {len(self.levels)} values",
        )
        for state, row in enumerate(self.probabilities, start=1):
            require(adds_up_to_one(row), f"row {state} of probabilities must add up to 1")

    def recruits(self, future: Future) -> Iterator[Recruits]:
        bounds = np.cumsum(self.probabilities, axis=1)
        bounds = bounds[:, :-1] / bounds[:, -1:]

        def given(share: Floats, spawners: Floats) -> Floats:
            state = np.searchsorted(self.cutpoints, spawners, side="right")
            return np.array(self.levels, dtype=float)[sum((share >= bound[state] for bound in bounds.T), 0 * state)]

        return (partial(given, future.uniform(year)) for year in future.years)

    def describe(self) -> str:
        return f"a Markov matrix of {len(self.levels)} levels by {len(self.probabilities)} states of the spawners"
