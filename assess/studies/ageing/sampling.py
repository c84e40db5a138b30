"""Catches, their ages as read, and surveys, simulated from a true history (Coggins and Quinn 1998, eqs. 7–9, 15–16)."""

from dataclasses import dataclass

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.mortality import fraction_caught
from assess.stock.age_population import AgePopulation
from assess.studies.ageing.history import fishing_at_age
from assess.studies.ageing.readers import Reader

# A normal error could otherwise make a total negative.
_LEAST_SHARE = 0.05


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """size: the animals aged in each year. The CVs are of normal errors in total catch and in the survey."""

    size: int
    catch_cv: float
    survey_cv: float


@dataclass(frozen=True)
class Observed:
    """caught: numbers by (replicate, year, age as read). survey: exploitable numbers by (replicate, year)."""

    caught: Floats
    survey: Floats
    sampling: Sampling
    reader: Reader


def true_catch(truth: AgePopulation) -> Floats:
    return truth.numbers * fraction_caught(fishing_at_age(truth), truth.past.natural_mortality)


def exploitable(truth: AgePopulation) -> Floats:
    return (truth.numbers * truth.future.selectivity).sum(axis=-1)


def observe(truth: AgePopulation, sampling: Sampling, reader: Reader, seed: int) -> Observed:
    """One replicate for each draw. With one seed, all readers read the same animals, and all samples share totals."""
    random, caught = np.random.default_rng(seed), true_catch(truth)
    total = caught.sum(axis=-1, keepdims=True)
    of_catch, of_survey = (
        random.normal(1, cv, total.shape).clip(_LEAST_SHARE) for cv in (sampling.catch_cv, sampling.survey_cv)
    )
    sampled = random.multinomial(sampling.size, caught / np.maximum(total, np.finfo(float).tiny))
    matrix = reader.matrix(len(truth.ages))
    read = np.sum([random.multinomial(sampled[..., age], row) for age, row in enumerate(matrix.clip(0, 1))], axis=0)
    return Observed(total * of_catch * read / sampling.size, exploitable(truth) * of_survey[..., 0], sampling, reader)
