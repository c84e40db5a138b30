"""A file of length frequencies: a row for each length, or a column for each."""

import re

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.readers.headers import column_key
from assess.readers.lengths.columns import note_years, refuse, timing_of, years_of
from assess.readers.limits import MAX_CELLS
from assess.readers.table import Column, Table
from assess.stock.length_life import MAX_BINS
from assess.stock.length_stock import LengthSamples

MILLIMETRES = {"mm": 1.0, "cm": 10.0}
_LENGTH = re.compile(
    r"(?:carapace_)?(?:length|len|cl|size)(?:_(lower|from|upper|to|mid|midpoint|middle))?(?:_(mm|cm))?"
)
_ROLES = {"from": "lower", "to": "upper", "midpoint": "mid", "middle": "mid"}
_BIN = re.compile(r"(?:l|x|len|length|>=|≥)?_?([0-9]+(?:[.,][0-9]+)?)_?\+?_?(mm|cm)?_?\+?")
_COUNTS = ("count", "counts", "value", "frequency", "number", "numbers", "n", "proportion", "share")
_SIZES = ("sample_size", "nsamp", "effective_sample_size")
_MALE, _FEMALE, _UNSEXED = range(3)
_SEXES = {
    **dict.fromkeys(("m", "male", "males"), _MALE),
    **dict.fromkeys(("f", "female", "females"), _FEMALE),
    **dict.fromkeys(("u", "unsexed", "unknown", "all", "both"), _UNSEXED),
}


def _is_length_column(header: str) -> bool:
    return bool(_LENGTH.fullmatch(column_key(header)))


def read_samples(table: Table, name: str, length_unit: str | None) -> LengthSamples:
    """The timing is NaN where the file gives none."""
    (year_column, years), (time_column, timing) = years_of(table), timing_of(table)
    sex_column, size_column = table.find("sex"), table.find(*_SIZES)
    sexes = _sexes(table, sex_column)
    long = any(_is_length_column(column.name) for column in table.columns.values())
    used, edges, rows, bins, counts = (_long if long else _wide)(table, length_unit)
    if not 3 <= len(edges) - 1 <= 5 * MAX_BINS:
        raise table.error(used[0], None, f"there are {len(edges) - 1} bins of length; give 3 to {5 * MAX_BINS:,}")
    keys, sample = np.unique(np.c_[years, np.nan_to_num(timing, nan=-1)], axis=0, return_inverse=True)
    sample = sample.ravel()
    if len(keys) * (len(edges) - 1) > MAX_CELLS:
        cause = f"{len(keys):,} samples of {len(edges) - 1:,} bins are over {MAX_CELLS:,} cells. Pool them by month."
        raise table.error(time_column or year_column, None, cause)

    cells = np.ravel_multi_index((sample[rows], sexes[rows], bins), shape := (len(keys), 3, len(edges) - 1))
    seen: dict[int, int] = {}
    for cell, row in zip(cells, rows, strict=True):
        if seen.setdefault(cell, row) != row:
            cause = f"this year, time, sex and length are also in row {table.rows[seen[cell]]}. Add such rows together."
            raise table.error(used[0] if long else year_column, row, cause)
    found = np.bincount(cells, np.nan_to_num(counts), np.prod(shape)).reshape(shape)
    size = _sample_sizes(table, size_column, sample)
    kept, sample_years = (found.sum(axis=(1, 2)) > 0) & (size != 0), keys[:, 0].astype(int)
    if not kept.any():
        raise InputError(f"{table.path}: every sample is empty")

    def note(flagged: np.ndarray, text: str) -> None:
        note_years(table, sample_years[flagged], text)

    holds, listed = found.sum(axis=2) > 0, np.zeros(shape[:2], bool)
    listed[sample, sexes] = True
    sexed = ~holds[:, _UNSEXED]
    note(~kept, "the samples of {} are empty or have a size of zero, and are left out.")
    note(kept & (np.bincount(sample[rows], np.isnan(counts)) > 0), "blank counts in {} are taken as zero.")
    note(kept & ~sexed & holds[:, :_UNSEXED].any(axis=1), "some animals of {} are unsexed, so the sexes are pooled.")
    note(kept & sexed & ~listed[:, :_UNSEXED].all(axis=1), "{} list one sex only; none of the other is taken as found.")
    by_sex = found[kept & sexed, :_UNSEXED].sum(axis=2)
    if sex_column and len(by_sex) > 1 and np.allclose(by_sex[:, 0], by_sex[:, 1], rtol=0.01, atol=0):
        cause = (
            "the sexes have equal totals in every sample. The sex ratio is fitted, so give shares of the whole sample."
        )
        raise table.error(sex_column, None, cause)
    found[~sexed] = found[~sexed].sum(axis=1, keepdims=True) * (np.arange(3) == 0)[:, None]
    table.note_unused([year_column, time_column, sex_column, size_column, *used])
    total = found[kept].sum(axis=(1, 2))
    return LengthSamples(
        name=name,
        years=sample_years[kept],
        timing=np.where(keys[kept, 1] < 0, np.nan, keys[kept, 1]),
        edges=edges,
        shares=found[kept, :_UNSEXED] / total[:, None, None],
        sexed=sexed[kept],
        sample_size=size[kept],
    )


def _sexes(table: Table, column: Column | None) -> np.ndarray:
    if column is None:
        return np.full(len(table.rows), _UNSEXED)
    sexes = np.array([_UNSEXED if table.is_missing(cell) else _SEXES.get(cell.casefold(), -1) for cell in column.cells])
    refuse(table, column, sexes < 0, "'{}' is not M, F or U. Count juveniles as M, and transitional animals as M or F.")
    return sexes


def _sample_sizes(table: Table, column: Column | None, sample: np.ndarray) -> Floats:
    size = np.full(sample.max() + 1, np.nan)
    if column:
        stated = table.amounts(column)
        np.fmax.at(size, sample, stated)
        refuse(table, column, stated < size[sample], "{} differs from another row's; give the whole sample one size")
    return size


def _in_millimetres(table: Table, column: Column, written: str | None, stated: str | None) -> float:
    written = written or column.unit.casefold()
    if written and written not in MILLIMETRES:
        raise table.error(column, None, f"lengths must be in mm or cm, not '{written}'")
    if written and stated not in (None, written):
        raise table.error(column, None, f"the header's unit disagrees with length_unit '{stated}'")
    if not (unit := written or stated):
        raise table.error(
            column, None, f"is this in mm or cm? Write '{column.header} (mm)', or set length_unit under [data]."
        )
    return MILLIMETRES[unit]


_Cells = tuple[list[Column], Floats, np.ndarray, np.ndarray, Floats]


def _long(table: Table, unit: str | None) -> _Cells:
    """The columns used; the bins' edges; and each count's row, bin and value."""
    columns: dict[str, Column] = {}
    values: dict[str, Floats] = {}
    for column in table.columns.values():
        if found := _LENGTH.fullmatch(column.key):
            role = _ROLES.get(found[1], found[1] or "lower")
            if role in columns:
                raise table.error(column, None, f"'{columns[role].header}' gives the same lengths")
            columns[role] = column
            values[role] = (table.amounts(column) * _in_millimetres(table, column, found[2], unit)).round(9)
            refuse(table, column, np.isnan(values[role]), "the length is blank")
            if not found[1]:
                table.notes.append(
                    f"{table.place_of(column)}: taken as each bin's lower edge. "
                    "Name it length_lower or length_mid to say which it is."
                )
    first = next(iter(columns.values()))
    if "lower" not in values and "mid" not in values:
        raise table.error(first, None, "there must be a column length_lower or length_mid too")
    role = "lower" if "lower" in values else "mid"
    points, bins = np.unique(values[role], return_inverse=True)
    edges = _edges(points)
    if role == "mid":
        steps = np.diff(edges) / np.diff(edges).min()
        if not np.allclose(steps, 1, atol=1e-3):
            cause = "the middles of unequal bins do not give their edges. Give length_lower, or list every empty bin."
            raise table.error(columns[role], None, cause)
        edges = np.maximum(edges - (edges[1] - edges[0]) / 2, 0)
    elif "upper" in values:
        lower, upper = values["lower"], values["upper"]
        refuse(table, columns["upper"], upper <= lower, "{} is not above the bin's lower edge")
        edges[-1] = upper.max()
        refuse(table, columns["upper"], upper > edges[bins + 1], "this bin, to {}, overlaps the next")
        if (upper < edges[bins + 1] - 1e-6).any():
            place = table.place_of(columns["upper"])
            table.notes.append(f"{place}: some bins end before the next begins, and are taken to reach it.")
    counts = table.get(*_COUNTS)
    used = [columns[name] for name in (("lower", "upper") if role == "lower" else ("mid",)) if name in columns]
    return [*used, counts], edges, np.arange(len(bins)), bins, table.amounts(counts)


def _wide(table: Table, unit: str | None) -> _Cells:
    found = {column.key: match for column in table.columns.values() if (match := _BIN.fullmatch(column.key))}
    if not found:
        raise InputError(
            f"{table.path}, row {table.header_row}: expected a column such as 'length_lower (mm)', "
            "or a column for each bin, headed by its lower edge"
        )
    for column in table.columns.values():
        if column.key not in found and re.search("[0-9]", column.key):
            raise table.error(column, None, "head each bin with its lower edge alone, as in '13 mm' or '23+ mm'")
    columns = [table.columns[key] for key in found]
    lower = [
        round(float(match[1].replace(",", ".")) * _in_millimetres(table, column, match[2], unit), 9)
        for column, match in zip(columns, found.values(), strict=True)
    ]
    points, bins = np.unique(lower, return_inverse=True)
    if len(points) < len(columns):
        raise table.error(columns[np.bincount(bins)[bins].argmax()], None, "another column has the same length")
    counts = np.array([table.amounts(column) for column in columns])
    rows, bins = np.broadcast_arrays(np.arange(len(table.rows)), bins[:, None])
    return columns, _edges(points), rows.ravel(), bins.ravel(), counts.ravel()


def _edges(lower: Floats) -> Floats:
    """A bin reaches to the next, so one that no sample lists is part of the bin below."""
    return np.append(lower, lower[-1] + (lower[-1] - lower[-2] if len(lower) > 1 else 1))
