"""The tables of `[ageing]`."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from assess.errors import require
from assess.projection.course import Conditions
from assess.stock.age_population import AgePopulation
from assess.stock.summary import summarise
from assess.studies.ageing import history
from assess.studies.ageing.catch_age import Analysis
from assess.studies.ageing.experiment import Experiment, quantities
from assess.studies.ageing.readers import Reader, reader_types
from assess.studies.ageing.sampling import Sampling
from assess.studies.ageing.sustained import HIGHEST_F
from assess.workflow.rule_tables import Tables
from assess.workflow.studies.ageing_schema import AgeingSection
from assess.workflow.studies.running import Context
from assess.workflow.studies.variants import Variant

_YEARS, _QUICK_REPLICATES = 10, 40


def check(variant: Variant) -> None:
    section, source = variant.section(AgeingSection), variant.source.within("ageing")
    for key in ("biases", "sample_sizes"):
        with source.at(key):
            require(len(set(values := getattr(section, key))) == len(values), "has the same value twice")
    with source.at("curvature"):
        require(not section.curvature or section.youngest_sd != section.oldest_sd, "has no effect if the SDs are equal")
    with source.at("biases"):
        require(0 not in section.biases, "leave out 0: readers R1 and R2 have no bias")
    truth, analysis = _design(variant)
    for reader in _readers(section):
        with source.at(*["biases"] * bool(reader.bias)):
            analysis.require_enough(truth, reader)


def tables(variants: Sequence[Variant], context: Context) -> Tables:
    experiments: dict[str, tuple[Experiment, int, float]] = {}
    labels, truths, readings = [], [], []
    for variant in variants:
        section, (truth, analysis) = variant.section(AgeingSection), _design(variant)
        replicates = min(section.replicates, _QUICK_REPLICATES) if context.quick else section.replicates
        truth = truth.take(np.unique(Conditions(replicates=replicates).draws(truth)))
        truths.append(_truth_table(truth, analysis, variant.file.interval).assign(scenario=variant.name))
        for reader in _readers(section):
            label = {"scenario": variant.name, "reader": reader.name, "bias": reader.bias}
            readings.append(_reading_table(reader, truth.ages).assign(**label))
            for size in sorted(section.sample_sizes):
                sampling = Sampling(size=size, catch_cv=section.catch_cv, survey_cv=section.survey_cv)
                experiment = Experiment(
                    truth=truth, analysis=analysis, sampling=sampling, reader=reader, seed=variant.scenarios.seed
                )
                name = f"ageing|{variant.name}|{reader.name}|{reader.bias}|{size}"
                experiments[name] = (experiment, replicates, variant.file.interval)
                labels.append(label | {"sample_size": size})
    results = context.workers.map(_summary, experiments, "threads")
    errors = [label | row for label, rows in zip(labels, results.values(), strict=True) for row in rows]
    return {
        "ageing_errors": pd.DataFrame(errors).assign(unit="relative error"),
        "ageing_truth": pd.concat(truths, ignore_index=True),
        "ageing_readers": pd.concat(readings, ignore_index=True),
    }


def _summary(item: tuple[Experiment, int, float]) -> list[dict[str, Any]]:
    experiment, replicates, interval = item
    truth = experiment.truth.take(Conditions(replicates=replicates).draws(experiment.truth))
    return replace(experiment, truth=truth).summary(interval)


def _readers(section: AgeingSection) -> list[Reader]:
    return reader_types(section.youngest_sd, section.oldest_sd, section.curvature, section.biases)


def _design(variant: Variant) -> tuple[AgePopulation, Analysis]:
    section, source, truth = variant.section(AgeingSection), variant.source.within("ageing"), _history(variant)
    first, last = truth.ages[[0, -1]].tolist()
    pooled = last if section.pooling_age is None else section.pooling_age
    with source.at("pooling_age"):
        require(first < pooled <= last, f"must be above the first age, {first}, and at most the last, {last}")
    with source.at("full_selection_age"):
        full = section.full_selection_age
        full = min(history.first_fully_selected(truth), pooled) if full is None else full
        require(first <= full <= pooled, f"must be from the first age, {first}, to the pooling age, {pooled}")
        analysis = Analysis(pooling_age=pooled, full_age=full, survey_weight=section.survey_weight)
        return history.with_mean_selectivity(truth, full), analysis


def _history(variant: Variant) -> AgePopulation:
    section, source = variant.section(AgeingSection), variant.source.within("ageing")
    population = variant.by_age("ageing")
    fitted = len(population.years)
    for key in ("recruits", "fishing_mortality"):
        with source.at(key):
            require(not fitted or getattr(section, key) is None, "has no effect: the truth is the stock's own history")
            require(fitted or getattr(section, key), "this is required, as the population has no history of its own")
    with source.at("years"):
        require(fitted or section.years is None, "has no effect: the years are those of fishing_mortality")
        truth = history.last_years(population, section.years or min(_YEARS, fitted)) if fitted else None
    if truth is None:
        with source.at("recruits"):
            truth = history.lived(population, section.recruits or (), section.fishing_mortality or ())
    with source.at("years" if fitted else "fishing_mortality"):
        require(truth.fishing_mortality.any(axis=1).all(), "nothing is caught in these years, so nothing can be aged")
    return truth


def _truth_table(truth: AgePopulation, analysis: Analysis, interval: float) -> pd.DataFrame:
    units = {"yield": truth.units.quota, "numbers": truth.units.numbers, "fishing_mortality": "per year"}
    true = quantities(truth)
    rows = [{"quantity": k, **summarise(v, interval), "unit": units.get(k, "ratio")} for k, v in true.items()]
    rates = true["fishing_mortality"]
    return pd.DataFrame(rows).assign(
        first_year=truth.years[0],
        last_year=truth.years[-1],
        recruit_age=truth.recruit_age,
        **asdict(analysis) | {"survey_weight": analysis.survey_weight or np.nan},
        p_no_surplus=(rates == 0).mean(),
        p_highest_f=np.isclose(rates, HIGHEST_F).mean(),
    )


def _reading_table(reader: Reader, ages: np.ndarray) -> pd.DataFrame:
    true, read = np.meshgrid(ages, ages, indexing="ij")
    chances = reader.matrix(len(ages)).ravel()
    return pd.DataFrame({"age": true.ravel(), "read_as": read.ravel(), "chance": chances, "unit": "proportion"})
