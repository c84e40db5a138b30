"""AGEPRO's tables by age, as the changes of a projection and as a population's schedules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.lognormal import log_sd
from assess.readers.agepro.lines import Frame, Lines
from assess.stock.schedules import Fleets, Schedules

# In the order of the negative flags, by which a weight is the same as an earlier one.
_WEIGHTS = {
    "STOCK_WEIGHT": "weight",
    "SSB_WEIGHT": "spawning_weight",
    "MEAN_WEIGHT": "mean_weight",
    "CATCH_WEIGHT": "landed_weight",
    "DISC_WEIGHT": "discard_weight",
}
_OTHERS = {"NATMORT": "natural_mortality", "MATURITY": "maturity", "FISHERY": "selectivity", "DISCARD": "discard_share"}
_BY_FLEET = ("landed_weight", "discard_weight", "selectivity", "discard_share")
_OF_DISCARDS = ("DISCARD", "DISC_WEIGHT")
_TOO_FAR = 4.7


@dataclass(frozen=True)
class Table:
    """values: the means by (fleet, year, age), with one fleet if it is the stock's; `lines` is by (fleet, year).

    changes: for each fleet, in the keys of a model file.
    """

    values: Floats
    lines: np.ndarray
    changes: list[dict[str, Any]]
    section: Lines


class Biology:
    def __init__(self, sections: Mapping[str, Lines], frame: Frame) -> None:
        self._frame = frame
        most_weight, most_mortality = 10.0, 1.0
        if "BOUNDS" in sections:
            most_weight, most_mortality = sections["BOUNDS"].row(2, "the largest weight and natural mortality")
        self._tables: dict[str, Table] = {}
        for keyword, name in (_WEIGHTS | _OTHERS).items():
            if keyword in _OF_DISCARDS and not frame.discards:
                continue
            if keyword not in sections:
                raise sections["GENERAL"].error(f"the discard flag is 1, but there is no [{keyword}]")
            upper = most_weight if keyword in _WEIGHTS else most_mortality if keyword == "NATMORT" else 1.0
            self._tables[name] = self._read(sections[keyword], keyword, name, float(upper))
        for names, bound in ((_WEIGHTS.values(), "weight"), (["natural_mortality"], "natural mortality")):
            changes = [own for name in names if name in self._tables for own in self._tables[name].changes]
            if "BOUNDS" in sections and not any(own.keys() & {"cv", "samples"} for own in changes):
                sections["BOUNDS"].note(
                    f"the largest {bound} in [BOUNDS] is not used, as there is no noise to cut off."
                )
        section = sections["BIOLOGICAL"]
        count = len(frame.years) if section.integer("the time flag", 0, 1) else 1
        self._before = {
            f"{name}_before_spawning": section.row(count, f"the share of {name} mortality before spawning", 0, 1)
            for name in ("fishing", "natural")
        }
        self._check()

    def changes(self) -> dict[str, dict[str, Any]]:
        named = {name: {"values": self._by_year(shares)} for name, shares in self._before.items()}
        for name, table in self._tables.items():
            labels = [f"{name}[{fleet}]" for fleet in self._frame.fleets] if name in _BY_FLEET else [name]
            named |= dict(zip(labels, table.changes, strict=True))
        return named

    def last_year(self, shares: Floats) -> tuple[Schedules, Fleets]:
        """Without noise, and with the fleets in these shares of F."""
        last = {name: table.values[None, :, -1] for name, table in self._tables.items()}
        selectivity = last["selectivity"] / last["selectivity"].max(axis=-1, keepdims=True)
        thrown, weight = last.get("discard_share", 0 * selectivity), last.get("discard_weight", last["landed_weight"])
        fishing = shares[:, None] * selectivity

        def mixed(by_fleet: Floats) -> Floats:
            return np.average(by_fleet, axis=1, weights=fishing + 1e-300, keepdims=True)

        schedules = Schedules(
            natural_mortality=last["natural_mortality"],
            selectivity=fishing.sum(axis=1, keepdims=True),
            weight=last["weight"],
            catch_weight=mixed((1 - thrown) * last["landed_weight"] + thrown * weight),
            landed_weight=mixed((1 - thrown) * last["landed_weight"]),
            maturity=last["maturity"],
            mature_weight=last["maturity"] * last["spawning_weight"],
            spawning=last["maturity"] * last["spawning_weight"],
            fishing_before=np.full_like(last["weight"], self._before["fishing_before_spawning"][-1]),
            natural_before=np.full_like(last["weight"], self._before["natural_before_spawning"][-1]),
        )
        return schedules, Fleets(
            names=self._frame.fleets,
            selectivity=selectivity,
            discard_share=thrown,
            landed_weight=last["landed_weight"],
            discard_weight=weight,
            shares=shares[None],
            counted=np.ones(len(shares)),
            level=np.zeros(selectivity.shape[1:]),
        )

    def _by_year(self, values: Floats) -> Any:
        """From values whose first axis is the year, or has length 1."""
        return (
            values[0].tolist()
            if len(values) == 1
            else dict(zip(map(str, self._frame.years), values.tolist(), strict=True))
        )

    def _read(self, section: Lines, keyword: str, name: str, upper: float) -> Table:
        frame, what = self._frame, name.replace("_", " ")
        fleets, ages = len(frame.fleets) if name in _BY_FLEET else 1, len(frame.ages)
        flags = section.values(2, "the source and time flags", at_least=1)
        source = flags.integer("the source flag", -list(_WEIGHTS).index(keyword) if keyword in _WEIGHTS else 0, 1)
        if source < 0:
            other = list(_WEIGHTS.values())[-source - 1]
            if len(flags) and flags.numbers(1, "the time flag")[0]:
                section.note(f"the time flag of {section.name} is not used, as it is the same as another table.")
            section.skip(f"its flag makes it the same as {other.replace('_', ' ')}")
            table = self._tables[other]
            values, lines = (np.broadcast_to(each, (fleets, *each.shape[1:])) for each in (table.values, table.lines))
            return Table(values, lines, [{"same_as": other}] * fleets, table.section)
        years = len(frame.years) if flags.integer("the time flag", 0, 1) else 1
        if source:
            return self._from_file(section.file(f"the file of {what}"), what, (years, fleets, ages), upper)
        most = 1 if name in ("maturity", "discard_share") else np.inf
        rows = [(section.row(ages, what, 0, most), section.line) for _ in range(fleets * years)]
        values = np.reshape([row for row, _ in rows], (fleets, years, ages))
        lines, changes = np.reshape([line for _, line in rows], (fleets, years)), []
        for own, at in zip(values, lines, strict=True):
            cv = section.row(ages, f"the CVs of {what}", 0, 5)
            sd = log_sd(cv)
            for year, age in np.argwhere((sd > 0) & (own > upper * np.exp(sd * (_TOO_FAR + sd / 2))))[:1]:
                cause = f"{what} at age {frame.ages[age]} is {own[year, age]:g}, but its noise is cut off at {upper:g}"
                raise section.error(cause + "; raise [BOUNDS]" * (name != "selectivity"), at[year])
            noise = {"cv": cv.tolist(), "yearly": years > 1, "upper": upper} if cv.any() else {}
            changes.append({"values": self._by_year(own), **noise})
        return Table(values, lines, changes, section)

    def _from_file(self, file: Lines, what: str, shape: tuple[int, int, int], upper: float) -> Table:
        years, fleets, ages = shape
        file.require(
            len(file) and len(file) % years == 0, f"expected a multiple of {years} rows of {what}, found {len(file)}"
        )
        rows = [(file.row(fleets * ages, what, -np.inf), file.line) for _ in range(len(file))]
        stated = np.reshape([row for row, _ in rows], (-1, *shape)).transpose(2, 0, 1, 3)
        samples = np.clip(stated, 0, np.inf if what == "selectivity" else upper)
        if moved := (samples != stated).sum():
            file.log.notes.append(
                f"{file.path.name}: {moved} values are out of bounds and are moved to them, as in AGEPRO."
            )
        for _, sample, year in np.argwhere(~samples.any(axis=-1) & (what == "selectivity"))[:1]:
            raise file.error("selectivity is zero at every age", rows[sample * years + year][1])
        lines = np.broadcast_to([line for _, line in rows[:years]], (fleets, years))
        return Table(samples.mean(axis=1), lines, [{"samples": own.tolist()} for own in samples], file)

    def _check(self) -> None:
        frame, selectivity = self._frame, self._tables["selectivity"]
        for fleet, year in np.argwhere(~selectivity.values.any(axis=-1))[:1]:
            raise selectivity.section.error("selectivity is zero at every age", selectivity.lines[fleet, year])
        thrown = self._tables["discard_share"].values if frame.discards else np.zeros(1)
        for name, share in (("landed_weight", 1 - thrown), ("discard_weight", thrown)):
            if (table := self._tables.get(name)) is None:
                continue
            for fleet, year, age in np.argwhere((table.values == 0) & (selectivity.values * share > 0))[:1]:
                cause = (
                    f"{name.replace('_', ' ')} is zero at age {frame.ages[age]}, where {frame.fleets[fleet]} takes some"
                )
                raise table.section.error(cause, table.lines[fleet, min(year, table.lines.shape[1] - 1)])
        if np.ptp(thrown, axis=0).any():
            selectivity.section.log.notes.append(
                "The fleets discard different shares. Each keeps its own here; AGEPRO 4.2 gives all one mean, "
                "so its landings by fleet, and its F under a quota, will differ."
            )
