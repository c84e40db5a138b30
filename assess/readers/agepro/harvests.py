"""AGEPRO's harvest table, thresholds, rebuilding and P*, in the keys of a model file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from assess.biology.arrays import Floats
from assess.readers.aged.grid import spans
from assess.readers.agepro.lines import Frame, Lines

_KINDS = ("fishing_mortality", "landings", "removals")
_THRESHOLDS = {"ssb": "SSB", "biomass": "Biomass", "mean_biomass": "Mean biomass", "fishing_mortality": "F"}


class Harvests:
    """`advice` is that section of a model file."""

    def __init__(self, sections: Mapping[str, Lines], frame: Frame) -> None:
        self._frame, section, years = frame, sections["HARVEST"], len(frame.years)
        codes = section.values(years, "the harvest codes").integers(years, "a harvest code", 0, 2)
        self._kinds = [_KINDS[code] for code in codes]
        self._stated = np.transpose([section.row(years, f"the harvests of {fleet}") for fleet in frame.fleets])
        self._amounts: list[list[float | str]] = self._stated.tolist()
        self.advice: dict[str, Any] = {}
        if "REFPOINT" in sections:
            levels = sections["REFPOINT"].row(4, "the thresholds of SSB, biomass, mean biomass and F").tolist()
            pairs = zip(_THRESHOLDS.items(), levels, strict=True)
            self.advice["thresholds"] = {f"{label} threshold": {name: level} for (name, label), level in pairs if level}
        if "REBUILD" in sections and "PSTAR" in sections:
            raise sections["PSTAR"].error("[PSTAR] and [REBUILD] each set the harvests, so a file can have only one")
        if "REBUILD" in sections:
            self._rebuild(sections["REBUILD"])
        if "PSTAR" in sections:
            self._p_star(sections["PSTAR"])
        if solved := [year for year, own in zip(frame.years, self._amounts, strict=True) if isinstance(own[0], str)]:
            section.note(
                f"the harvests of {spans(solved)} are solved for, so those in [HARVEST] give only the fleets' shares."
            )

    def schedule(self) -> dict[str, dict[str, Any]]:
        fleets = self._frame.fleets
        return {
            str(year): {kind: dict(zip(fleets, amounts, strict=True)) if len(fleets) > 1 else amounts[0]}
            for year, kind, amounts in zip(self._frame.years, self._kinds, self._amounts, strict=True)
        }

    def shares(self) -> Floats:
        """Of F, in the last year that states one; or else those of the last quota."""
        fished = [position for position, row in enumerate(self._stated) if row.any()] or [0]
        return self._shares(max(fished, key=lambda position: (self._kinds[position] == _KINDS[0], position)))

    def _shares(self, position: int) -> Floats:
        row = self._stated[position]
        return row / row.sum() if row.any() else np.full(len(row), 1 / len(row))

    def _solve_for(self, name: str, position: int) -> None:
        self._amounts[position] = [f"{share!r} * {name}" for share in self._shares(position).tolist()]

    def _rebuild(self, section: Lines) -> None:
        years = self._frame.years
        line = section.values(4, "the target's year, value, type and percentage")
        year, level = (
            line.integer("the target year", years[0] + 1, years[-1]),
            line.between(1, "the target", 1e-12, np.inf)[0],
        )
        quantity = list(_THRESHOLDS)[line.integer("the type of target", 0, 2)]
        percent = line.between(1, "the percentage", 1e-6, 100 - 1e-6)[0]
        free = [position for position in range(1, year - years[0] + 1) if self._kinds[position] == _KINDS[0]]
        section.require(free, f"rebuilding needs a harvest code of 0, for F, in a year from {years[1]} to {year}")
        for position in free:
            self._solve_for("rebuilding_f", position)
        if self._kinds[0] == _KINDS[0] and self._stated[0].any():
            section.note(
                f"the search for the rebuilding F includes the F of {years[0]}. AGEPRO 4.2's leaves that year "
                "unfished, "
                "so its F is higher and misses the target."
            )
        self.advice["rebuilding"] = {
            "target": {quantity: float(level)},
            "year": year,
            "probability": float(percent) / 100,
        }

    def _p_star(self, section: Lines) -> None:
        years = self._frame.years
        probabilities = section.row(section.integer("the number of P* levels", 1, 100), "the P* levels", 1e-6, 1 - 1e-6)
        level = section.row(1, "the overfishing F", 1e-12)[0]
        year = section.integer("the year of P*", years[0], years[-1])
        if self._kinds[year - years[0]] == _KINDS[0]:
            section.note(f"P* finds a catch, so the harvest of {year} is taken as removals and not as F.")
            self._kinds[year - years[0]] = "removals"
        self._solve_for("p_star", year - years[0])
        self.advice["p_star"] = {
            "probabilities": probabilities.tolist(),
            "fishing_mortality": float(level),
            "year": year,
        }
