"""Showing the data as they were understood, without fitting."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import printable
from assess.readers.aged.grid import spans
from assess.readers.formats import is_agepro, read_stock
from assess.readers.numerals import Decimal
from assess.stock.length_stock import LengthStock
from assess.stock.observations import Fleet, Index
from assess.stock.selectivity import Selectivity
from assess.stock.stock import AdaptSettings, Stock
from assess.workflow import check_lengths
from assess.workflow.examples import locate
from assess.workflow.marks import refuse_marks, stated_marks
from assess.workflow.recruitment.starter import holds_recruitment, is_assessment

if TYPE_CHECKING:
    from assess.models.production.model import Production


def check(target: str | Path, *, decimal: Decimal | None = None, missing: Collection[str | float] = ()) -> str:
    """Describe a data file or folder; or validate a model file or example, and describe its data.

    decimal, missing: for a data file, its decimal mark and more marks for a missing value.
    """
    path, marks = locate(target), stated_marks(decimal, missing)
    if is_agepro(path) or is_assessment(path):
        refuse_marks(path, marks)
    return printable(_check(path, marks))


def _check(path: Path, marks: dict[str, Any]) -> str:
    if is_agepro(path):
        from assess.workflow.agepro import describe_agepro

        return describe_agepro(path)
    if holds_recruitment(path):
        from assess.workflow.recruitment.check import check_recruitment

        return check_recruitment(path, **marks)
    if path.suffix.casefold() != ".toml":
        return describe(read_stock(path, **marks))
    from assess.models.production.model import Production
    from assess.report.words import amount, spawning_output
    from assess.workflow.job import Job
    from assess.workflow.model_file import load
    from assess.workflow.stated import is_stated, read_stated
    from assess.workflow.studies.running import check_studies

    if is_stated((source := load(path)).settings()):
        basis, scenarios = read_stated(source)
        population, file = basis.population, scenarios.file
        lines = [f"A population of stated parameters, with no data: {basis.summary['title']}"]
        if curve := population.recruitment:
            recruits, spawners = curve.unfished_recruitment[0], curve.unfished_spawners[0]
            lines.append(
                f"Unfished, it has recruits of {amount(recruits, population.units.numbers, 4)}, and "
                f"{spawning_output(basis.summary)} of {amount(spawners, population.unit('spawners'), 4)}."
            )
        counts = f"Rules: {len(file.rules)}. Cases: {len(file.cases)}."
        variants = check_studies(scenarios, population)
        studies = f" Studies: {', '.join(file.studies)}. Scenarios: {len(variants)}." * bool(variants)
        return "\n".join([*lines, counts + studies])
    model = Job(source).model
    return _describe_pooled(model) if isinstance(model, Production) else describe(model.stock)


def _describe_pooled(model: "Production") -> str:
    stock = model.stock
    priors = [f"  {name}: {'fixed at ' * own.fixed}{own.prior}" for name, own in model.parameters.items()]
    lines = [
        f"Model: {model.form} production, with these priors.",
        *priors,
        *_summary(stock, ages=False),
    ]
    return "\n\n".join([stock.table().map(_cell).to_string(index=False), "\n".join(lines)])


def describe(stock: Stock | LengthStock) -> str:
    """The long tables come first, so that the summary is what stays on the screen."""
    if isinstance(stock, LengthStock):
        tables = [title + table.map(_cell).to_string(index=False) for title, table in check_lengths.tables_of(stock)]
        return "\n\n".join([*tables, "\n".join(check_lengths.summary_of(stock))])
    totals = stock.table().map(_cell)
    return "\n\n".join([*_observed(stock), *_biology(stock), totals.to_string(index=False), "\n".join(_summary(stock))])


def _observed(stock: Stock) -> list[str]:
    tables = []
    for fleet in stock.fleets:
        if fleet.at_age is not None:
            tables.append(_by_age(stock, f"Catch at age, '{fleet.name}' ({stock.units.numbers})", fleet.at_age))
        if fleet.discards is not None:
            tables.append(_by_age(stock, f"Share discarded, '{fleet.name}'", fleet.discards.share))
    for index in stock.indices:
        if index.at_age is not None:
            tables.append(_by_age(stock, f"Index at age, '{index.name}' ({index.age_measure})", index.at_age))
    return tables


def _biology(stock: Stock) -> list[str]:
    biology, units = stock.biology, stock.units
    unit = "kg" if (units.biomass, units.numbers) == ("t", "thousands") else f"{units.biomass} / {units.numbers}"
    weights = {"stock": biology.weight, "spawning": biology.spawning_weight}
    for fleet in stock.fleets:
        whose = f" of '{fleet.name}'" if len(stock.fleets) > 1 else ""
        weights[f"catch{whose}"] = fleet.weight
        if fleet.discards is not None:
            weights[f"discards{whose}"] = fleet.discards.weight
    alike: dict[bytes, list[str]] = {}
    for name, values in weights.items():
        alike.setdefault(values.tobytes(), []).append(name)
    schedules = {f"Weight ({unit}): {', '.join(names)}": weights[names[0]] for names in alike.values()}
    schedules |= {"Maturity": biology.maturity, "Natural mortality": biology.natural_mortality}
    if biology.fecundity is not None:
        schedules["Fecundity"] = biology.fecundity
    for which, share in (("F", biology.fishing_before), ("M", biology.natural_before)):
        schedules[f"Share of {which} before spawning"] = share
    return [
        _by_age(stock, title, values)
        if np.ptp(values)
        else f"{title}: {values[0, 0]:.6g} in every year and at every age"
        for title, values in schedules.items()
    ]


def _by_age(stock: Stock, title: str, values: Floats) -> str:
    """Years in a row that are alike share a line. Ages with no value are left out."""
    cells = pd.DataFrame(values, columns=[*map(str, stock.ages[:-1]), _last_age(stock)]).dropna(axis=1, how="all")
    cells = cells.map(_cell)
    starts = np.flatnonzero((cells != cells.shift()).any(axis=1))
    table = cells.iloc[starts].copy()
    table.insert(0, "year", [spans(run) for run in np.split(stock.years, starts[1:])])
    return f"{title}\n{table.to_string(index=False)}"


def _summary(stock: Stock, ages: bool = True) -> list[str]:
    years, catch = stock.years, stock.catch[: len(stock.catch_years)]
    ahead = f", with surveys but no catch in {years[-1]}" if stock.ends_with_surveys else ""
    lines = [
        f"Years: {years[0]} to {years[-1]}{ahead}. A dash is a missing value.",
        *[f"Ages: {stock.recruit_age} to {_last_age(stock)}."] * ages,
        f"Catch: {stock.units.catch_measure} ({stock.units.catch}); {(catch > 0).sum()} years with catch, "
        f"{(catch == 0).sum()} with none, {np.isnan(catch).sum()} missing.",
        *(_fleet(fleet) for fleet in stock.fleets if stock.aged or len(stock.fleets) > 1),
        *map(_index, stock.indices),
        f"Rules and quotas: {stock.units.quota_measure} ({stock.units.quota}).",
    ]
    if not ages:
        return lines
    if stock.biology.assumed:
        lines.append("The life history is a placeholder, to be set in a model file.")
    if stock.fishing_ages:
        lines.append(f"Mean F: ages {_range(stock.fishing_ages)}.")
    return lines + (_adapt(stock.adapt) if stock.adapt else [])


def _fleet(fleet: Fleet) -> str:
    aged = 0 if fleet.at_age is None else (fleet.at_age > 0).any(axis=1).sum()
    discards = "; includes discards" if fleet.discards else ""
    return f"Fleet '{fleet.name}': ages in {aged} years{discards}{_stated(fleet)}."


def _index(index: Index) -> str:
    timing = "averaged over the year" if index.timing is None else f"at {index.timing:.3g} of the year"
    parts = [f"{index.measure}, {timing}", f"{index.used.sum()} values"]
    if index.ages:
        parts.append(f"ages {_range(index.ages)}{' together' if index.at_age is None else ''}")
    if len(index.catchabilities) > 1:
        parts.append(f"a catchability for {', '.join(index.catchabilities)}")
    if index.weighting is not None:
        parts.append("weighted")
    return f"Index '{index.name}': {'; '.join(parts)}{_stated(index)}."


def _stated(series: Fleet | Index) -> str:
    text = ""
    if series.sample_size is not None:
        sizes = series.sample_size[series.sample_size > 0]
        text = f"; sample size {_range((sizes.min(), sizes.max()))}" if len(sizes) else "; ages not fitted"
    return text if series.selectivity is None else f"{text}; selectivity {_selectivity(series.selectivity)}"


def _selectivity(stated: Selectivity) -> str:
    if isinstance(stated, Mapping):
        return ", ".join(f"from {year} {_selectivity(shape)}" for year, shape in stated.items())
    return f"'{stated}'" if isinstance(stated, str) else f"[{', '.join(map(_cell, stated))}]"


def _adapt(adapt: AdaptSettings) -> list[str]:
    rule = "Heincke's estimate from" if adapt.oldest_age_rule == "heincke" else "the average of"
    lines = [
        f"survivors estimated at ages {spans(adapt.estimated_ages)}, between {_range(adapt.bounds, 'and')}",
        f"partial recruitment {_selectivity(adapt.partial_recruitment)}",
        f"F on the oldest true age is {rule} ages {_range(adapt.oldest_age_from)}"
        + (", in the last year too" if adapt.rule_in_last_year else ""),
        f"plus-group ratio {_range((min(adapt.plus_group_ratio), max(adapt.plus_group_ratio)))}",
    ]
    if adapt.recruitment_years:
        lines.append(f"the next recruitment is the geometric mean of {_range(adapt.recruitment_years)}")
    return [f"ADAPT: {line}." for line in lines]


def _last_age(stock: Stock) -> str:
    return f"{stock.ages[-1]}{'+' * stock.plus_group}"


def _range(ends: tuple[float, float], word: str = "to") -> str:
    return f" {word} ".join(dict.fromkeys(f"{end:g}" for end in ends))


def _cell(value: object) -> str:
    if value is None or value != value:
        return "-"
    return np.format_float_positional(value, 7, fractional=False, trim="-") if isinstance(value, float) else str(value)
