"""Catch-age analysis with a survey of absolute numbers (Coggins and Quinn 1998, eqs. 13–14), and two repairs of it."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.mortality import survivorship
from assess.errors import require
from assess.stock.age_population import AgePopulation
from assess.studies.ageing import kernel
from assess.studies.ageing.history import from_age
from assess.studies.ageing.readers import Reader
from assess.studies.ageing.sampling import Observed

# "as_read" is eq. 13, which takes the ages for true. "matrix" passes its catches through the reader's matrix first.
# "likelihood" does too, and has a multinomial for the ages and lognormal totals in place of eq. 13's weights.
Method: TypeAlias = Literal["as_read", "matrix", "likelihood"]
METHODS: tuple[Method, ...] = ("as_read", "matrix", "likelihood")

_LEAST_CV = 0.01
# A fit with any age at this multiple of the largest survey has followed a ridge that the data do not close.
_RUNAWAY = 100


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """pooling_age: it and all older ages are one class in the data. full_age: selectivity is 1 from it on.

    survey_weight: λ of eq. 13, for catches in the population's unit of numbers. By default it is the mean catch over
        the sample size, over the square of the survey's CV, which weighs ages and survey by their variances.
    """

    pooling_age: int
    full_age: int
    survey_weight: float | None = None

    def require_enough(self, history: AgePopulation, reader: Reader) -> None:
        first, last = self._classes(history, reader)
        require(
            last > first, f"a bias of {reader.bias:+d} leaves one class of ages, or none, up to age {self.pooling_age}"
        )
        years = max(first, 2) + 1
        require(
            len(history.years) >= years,
            f"recruits{' read' * (reader.bias > 0)} at age {first} need a history of at least {years} years, "
            f"not {len(history.years)}",
        )

    def _classes(self, history: AgePopulation, reader: Reader) -> tuple[int, int]:
        """The first and last ages that the data can have."""
        return history.recruit_age + max(reader.bias, 0), min(self.pooling_age, history.ages[-1] + min(reader.bias, 0))

    def fit(self, known: AgePopulation, observed: Observed, method: Method) -> tuple[AgePopulation, np.ndarray]:
        """The estimated history of each replicate, and whether its fit succeeded.

        known: its biology is taken as known, and so are the first year's shares of the ages within the pooled class.
        """
        known, layout, problem = self.posed(known, observed, method)
        x, numbers = _start(layout, problem), np.zeros(known.numbers.shape)
        settled = np.zeros(len(x), dtype=bool)
        kernel.minimise(x, layout, problem, numbers, settled)
        years, selectivity = len(known.years), np.ones((len(x), 1, len(known.ages)))
        rates, selectivity[:, 0, : layout.partial] = np.split(np.exp(x[:, layout.classes + years - 1 :]), [years], 1)
        past, future = (replace(each, selectivity=selectivity) for each in (known.past, known.future))
        bounded = numbers.max(axis=(1, 2)) < _RUNAWAY * observed.survey.max(axis=1)
        return replace(known, numbers=numbers, fishing_mortality=rates, past=past, future=future), settled & bounded

    def posed(
        self, known: AgePopulation, observed: Observed, method: Method
    ) -> tuple[AgePopulation, kernel.Layout, kernel.Problem]:
        """With only the ages that are fitted: without the matrix, none under the youngest that is ever read."""
        first, last = self._classes(known, observed.reader)
        pooling = (np.minimum(known.ages, last)[:, None] == np.arange(first, last + 1)).astype(float)
        if method == "as_read":
            known, reading, pooled = from_age(known, first), pooling[known.ages >= first], last
        else:
            reading, pooled = observed.reader.matrix(len(known.ages)) @ pooling, self.pooling_age
        old, split = known.ages >= pooled, np.ones((len(known), len(known.ages)))
        shares = known.numbers[:, 0, old] + np.finfo(float).tiny
        split[:, old] = shares / shares.sum(axis=1, keepdims=True)
        partial = int((known.ages < min(self.full_age, pooled)).sum())
        layout = kernel.Layout(reading, int((~old).sum()) + 1, partial, known.plus_group, method == "likelihood")

        sampling, caught, survey = observed.sampling, observed.caught @ pooling, observed.survey
        of_catch, of_survey = (max(cv, _LEAST_CV) ** -2 for cv in (sampling.catch_cv, sampling.survey_cv))
        weights = np.tile([float(sampling.size), of_catch, of_survey], (len(known), 1))
        if layout.likelihood:
            # The log of an unbiased total is too low by about half its variance.
            caught, survey = caught * np.exp(sampling.catch_cv**2 / 2), survey * np.exp(sampling.survey_cv**2 / 2)
        else:
            # Eq. 13 times a constant, which puts it on the scale of a chi-square.
            weights[:, 0] /= caught.sum(axis=2).mean(axis=1)
            if self.survey_weight is not None:
                weights[:, 2] = self.survey_weight * weights[:, 0]
        natural = np.broadcast_to(known.past.natural_mortality, known.numbers.shape)
        arrays = (np.array(each, dtype=float, order="C") for each in (caught, survey, natural, split, weights))
        return known, layout, kernel.Problem(*arrays)


def _start(layout: kernel.Layout, problem: kernel.Problem) -> Floats:
    """From the data alone: each survey is shared among the ages as that year's catch seems to be."""
    selectivity = np.where(np.arange(len(layout.reading)) < layout.partial, 0.5, 1.0)
    joint = (selectivity * survivorship(problem.natural.mean(axis=(0, 1)), False))[:, None] * layout.reading
    total = problem.caught.sum(axis=2)
    # The floor keeps an age that no sample has, or a closed year, off the log of zero.
    caught = (problem.caught + 0.002 * total.mean(axis=1)[:, None, None]) @ (joint / joint.sum(axis=0)).T
    numbers = caught / caught.sum(axis=2, keepdims=True) * problem.survey[..., None] / selectivity
    first = np.add.reduceat(numbers[:, 0], np.arange(layout.classes), axis=1)
    rates = (total / problem.survey).clip(1e-6, 1.5)
    partial = np.tile(selectivity[: layout.partial], (len(rates), 1))
    return np.log(np.hstack([first, numbers[:, 1:, 0], rates, partial]))
