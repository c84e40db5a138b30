"""A table of spawners and recruits, for one stock or many, read to `PairedStocks`."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from assess.errors import InputError, require, suggest
from assess.readers.aged.grid import spans
from assess.readers.numerals import Decimal
from assess.readers.pair_columns import PairColumns, Series
from assess.stock.pairs import MIN_PAIRS, PairedStocks, Pairs

_ZERO_RECRUITS = (
    "year classes with no recruits are left out, since zero has no logarithm: {}. Leaving out failures makes a stock "
    "look more productive than it is. If they were too small to measure, give a small amount and see how much it "
    "matters; if they are unknown, leave them blank."
)
_ZERO_SPAWNERS = (
    "year classes with no spawners are left out, since no curve gives recruits from none: {}. "
    "The years of the smallest stock say most about how it recovers, so check these values."
)
_NO_COVARIATE = "year classes that lack a covariate are left out: {}."
_UNPAIRED = "year classes with only spawners or only recruits are left out: {}."
_GAPS = "there are gaps, with no pair for {}."


def read(
    path: str | Path,
    *,
    year: str | None = None,
    spawners: str | None = None,
    recruits: str | None = None,
    stock: str | None = None,
    stocks: Sequence[str] | None = None,
    covariates: Sequence[str] = (),
    recruit_age: int = 0,
    spawners_per_recruit: float | Mapping[str, float] | None = None,
    ignore: Collection[str] = (),
    missing: Collection[str | float] = (),
    decimal: Decimal | None = None,
) -> PairedStocks:
    """Read a CSV of year, spawners and recruits; docs/recruitment-data.md gives the format.

    year, spawners, recruits, stock: the names of those columns, if they are not the usual ones.
    stocks: which stocks to read, in order; by default all that can be fitted.
    covariates: columns that may explain recruitment, by the year spawned.
    recruit_age: a row's recruits were spawned this many years before its year.
    spawners_per_recruit: over an unfished life, in the file's own units; one number, or one for each named stock.
    ignore: columns to leave out.
    missing: more marks for a missing value, such as -999.
    decimal: the decimal mark, where the file leaves it in doubt.
    """
    path = Path(path)
    require(
        isinstance(recruit_age, Integral) and not isinstance(recruit_age, bool) and recruit_age >= 0,
        f"recruit_age must be a whole number of years, zero or more, not {recruit_age!r}",
    )
    for option, names in (("stocks", stocks), ("covariates", covariates), ("ignore", ignore)):
        require(not isinstance(names, str), f"{option} must be a list of names, such as [{names!r}]")
    named = {"year": year, "spawners": spawners, "recruits": recruits, "stock": stock}
    columns = PairColumns(path, named, covariates, ignore, missing=missing, decimal=decimal)
    age_notes = columns.check_recruit_age(recruit_age)
    rows = columns.rows_by_stock()
    chosen = _known(path, stocks, rows) if stocks else list(rows)
    stated = _stated_per_recruit(path, spawners_per_recruit, rows)

    kept: list[Pairs] = []
    unfit: dict[str, list[str]] = {}
    flagged: dict[str, list[str]] = defaultdict(list)
    for name in chosen:
        pairs, left_out = _pair_up(columns, name, rows[name], int(recruit_age), stated.get(name))
        if cause := _why_unfit(pairs):
            require(len(rows) > 1 and not stocks, _refusal(path, pairs, cause, left_out))
            unfit.setdefault(cause, []).append(name)
        else:
            kept.append(pairs)
            left_out[_GAPS] = np.setdiff1d(np.arange(pairs.years[0], pairs.years[-1]), pairs.years)
            unpaired = _unpaired(columns, rows[name], int(recruit_age))
            left_out[_UNPAIRED] = np.setdiff1d(unpaired, left_out[_GAPS])
        for text, years in left_out.items():
            if len(years):
                flagged[text].append(f"{spans(years)} in {name}" if len(rows) > 1 else spans(years))
    reasons = [f"{cause}: {', '.join(names)}" for cause, names in unfit.items()]
    require(kept, f"{path}: no stock can be fitted, for {'; or '.join(reasons)}")

    def gathered(*texts: str) -> list[str]:
        return [f"{path.name}: {text.format('; '.join(flagged[text]))}" for text in texts if flagged[text]]

    return PairedStocks(
        stocks=tuple(kept),
        recruit_age=int(recruit_age),
        files=(path,),
        cautions=tuple(gathered(_ZERO_RECRUITS, _ZERO_SPAWNERS)),
        notes=(
            *age_notes,
            *(f"{path.name}: stocks are left out for {reason}." for reason in reasons),
            *gathered(_NO_COVARIATE, _GAPS, _UNPAIRED),
            *columns.closing_notes(),
        ),
    )


def _known(path: Path, names: Collection[str], present: Collection[str]) -> list[str]:
    """The names as the file spells them."""
    spelling, found = {name.casefold(): name for name in present}, []
    for name in map(str, names):
        if name.casefold() not in spelling:
            raise InputError(f"{path}: there is no stock '{name}'. {suggest(name, present)}")
        require(spelling[name.casefold()] not in found, f"{path}: stock '{name}' is listed twice")
        found.append(spelling[name.casefold()])
    return found


def _stated_per_recruit(
    path: Path, option: float | Mapping[str, float] | None, present: Collection[str]
) -> dict[str, float]:
    if option is None:
        return {}
    if isinstance(option, Mapping):
        stated = dict(zip(_known(path, option, present), option.values(), strict=True))
    else:
        stated = dict.fromkeys(present, option)
    for value in stated.values():
        require(
            isinstance(value, Real) and 0 < value < np.inf,
            f"spawners_per_recruit must be a number above zero, not {value!r}",
        )
    return stated


def _pair_up(
    columns: PairColumns, name: str, rows: np.ndarray, recruit_age: int, per_recruit: float | None
) -> tuple[Pairs, dict[str, np.ndarray]]:
    """One stock's pairs, and the year classes that are left out, by the text that says why."""
    listed = columns.years(rows)
    years, parents, offspring = np.intersect1d(listed, listed - recruit_age, return_indices=True)
    parents, offspring = rows[parents], rows[offspring]
    spawners, recruits = columns.spawners.values[parents], columns.recruits.values[offspring]
    positive = used = (spawners > 0) & (recruits > 0)
    for values in columns.covariates.values():
        used = used & ~np.isnan(values[parents])
    left_out = {
        _ZERO_RECRUITS: years[(spawners > 0) & (recruits == 0)],
        _ZERO_SPAWNERS: years[(spawners == 0) & (recruits >= 0)],
        _NO_COVARIATE: years[positive & ~used],
    }
    pairs = Pairs(
        name=name,
        years=years[used],
        spawners=spawners[used],
        recruits=recruits[used],
        spawners_cv=_cv(columns, columns.spawners, parents[used]),
        recruits_cv=_cv(columns, columns.recruits, offspring[used]),
        covariates={key: values[parents[used]] for key, values in columns.covariates.items()},
        spawners_per_recruit=columns.spawners_per_recruit(rows, per_recruit),
        spawners_unit=columns.spawners.unit,
        recruits_unit=columns.recruits.unit,
    )
    return pairs, left_out


def _unpaired(columns: PairColumns, rows: np.ndarray, recruit_age: int) -> np.ndarray:
    listed = columns.years(rows)
    parents, offspring = (listed[np.isfinite(series.values[rows])] for series in (columns.spawners, columns.recruits))
    return np.setxor1d(parents, offspring - recruit_age)


def _cv(columns: PairColumns, series: Series, rows: np.ndarray) -> np.ndarray:
    cv = series.cv[rows]
    if series.cv_column and 0 < np.isnan(cv).sum() < len(cv):
        cause = "this stock has a CV in other years, so needs one here. Write 0 for a value that is exact."
        raise columns.table.error(series.cv_column, int(rows[np.isnan(cv)][0]), cause)
    return np.nan_to_num(cv)


def _why_unfit(pairs: Pairs) -> str:
    if len(pairs) < MIN_PAIRS:
        return f"having fewer than {MIN_PAIRS} pairs of spawners and recruits"
    series = {"spawners": pairs.spawners, "recruits": pairs.recruits}
    series |= {f"values of '{name}'": values for name, values in pairs.covariates.items()}
    alike = [name for name, values in series.items() if np.ptp(values) == 0]
    return f"having no contrast (the {alike[0]} are all alike)" if alike else ""


def _refusal(path: Path, pairs: Pairs, cause: str, left_out: Mapping[str, np.ndarray]) -> str:
    lost = sum(map(len, left_out.values()))
    also = f", after leaving out {lost} with a zero or a missing covariate" if lost else ""
    return f"{path}: stock '{pairs.name}' cannot be fitted, for {cause}. It has {len(pairs)} pairs{also}."
