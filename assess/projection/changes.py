"""The biology and fleets of each projected year: the population's own, with any changes and noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.special import ndtr

from assess.biology.arrays import Floats
from assess.biology.lognormal import log_sd
from assess.errors import InputError, require, require_choice
from assess.projection import noise
from assess.projection.by_year import latest
from assess.projection.packed import OF_FLEET, OF_STOCK, Packed
from assess.projection.vector_math import SMALLEST_MASS
from assess.stock.population import Population
from assess.stock.schedules import Fleets, Schedules

ByAge: TypeAlias = float | Sequence[float] | Floats

_SHARES = ("maturity", "discard_share", "fishing_before_spawning", "natural_before_spawning")
_KEPT_BYTES = 50e6


@dataclass(frozen=True, kw_only=True)
class Change:
    """How one schedule differs from the population's own. A value by age is a list, or one number for all ages.

    values, times: replace it, and multiply it. In a dict by year, each holds from its year on.
    cv: of lognormal noise with mean 1, independent between ages.
    yearly: the noise is drawn anew each year; otherwise once for each replicate.
    upper: noise is cut off here. A share is always cut off at 1.
    samples: by (sample, year, age), in place of `values`; replicates take them in turn. The last year holds on.
    same_as: another schedule, whose values and noise this one takes.
    """

    values: ByAge | Mapping[int, ByAge] | None = None
    times: ByAge | Mapping[int, ByAge] | None = None
    cv: ByAge = 0.0
    yearly: bool = True
    upper: float | None = None
    samples: Any = None
    same_as: str | None = None

    def __post_init__(self) -> None:
        cv = np.asarray(self.cv, dtype=float)
        require(np.all((cv >= 0) & (cv <= 5)), "cv must be from 0 to 5; write 0.2 for 20%")
        require(self.upper is None or cv.any(), "upper bounds the noise, so it has no effect without cv")
        require(self.values is None or self.samples is None, "give values or samples, not both")
        others = cv.any() or any(part is not None for part in (self.values, self.times, self.samples))
        require(self.same_as is None or not others, "same_as takes another schedule whole, so it goes alone")


class Biology:
    """`changes` are by schedule; `NAME[FLEET]` is of one fleet, and `NAME` of every fleet not named so."""

    def __init__(self, population: Population, past: bool, changes: Mapping[str, Change], seed: int) -> None:
        self._population, self._past, self._seed = population, past, seed
        self.fleets = population.fleets if population.fleets and not past else Fleets.single(population.future)
        self._first_year = int(population.years[0]) if past else population.next_year
        self._names = [*OF_STOCK, *(f"{name}[{fleet}]" for fleet in self.fleets.names for name in OF_FLEET)]
        for name in changes:
            require_choice("schedule", name, [*OF_STOCK, *OF_FLEET, *self._names[len(OF_STOCK) :]])
        require(population.on_eggs or "fecundity" not in changes, "fecundity has no effect, as spawners are SSB")
        self._changes = {name: changes.get(name) or changes.get(_kind(name)) or Change() for name in self._names}
        self._sources = {name: self._source(name) for name in self._names}
        self._samples = {
            k: self._checked_samples(k, v.samples) for k, v in self._changes.items() if v.samples is not None
        }
        self.has_mean_weight, self._changed = "mean_weight" in changes, bool(changes)
        self._kept: dict[int, Packed] = {}

    def packed(self, year: int) -> Packed:
        year = year if self._past or self._changed else self._first_year
        if (packed := self._kept.get(year)) is None:
            packed = self._pack(year)
            if packed.values.nbytes * len(self._kept) < _KEPT_BYTES:
                self._kept[year] = packed
        return packed

    def spawns_after_fishing(self, year: int) -> bool:
        return bool((self._values("fishing_before_spawning", year) == 1).all())

    def lands(self, fleet: str, year: int) -> bool:
        selected, thrown = (self._values(f"{name}[{fleet}]", year)[0] for name in ("selectivity", "discard_share"))
        return bool((selected * (1 - thrown)).any())

    def _values(self, name: str, year: int) -> Floats:
        packed, schedule = self.packed(year), self._names.index(name)
        return packed.values[packed.first[schedule] :][: packed.rows[schedule]]

    def _source(self, name: str) -> str:
        """The schedule at the end of a chain of `same_as`."""
        seen = [name]
        while other := self._changes[seen[-1]].same_as:
            weights = [kind for kind in (*OF_STOCK, *OF_FLEET) if kind.endswith("weight")]
            require(_kind(name) in weights, f"{name}: only a weight can be the same as another")
            require_choice(f"same_as of {name},", other, [w for w in weights if w in OF_STOCK or "[" in seen[-1]])
            other += seen[-1].removeprefix(_kind(seen[-1])) * (other in OF_FLEET)
            require(other not in seen, f"{name}: same_as leads round in a circle")
            seen.append(other)
        return seen[-1]

    def _checked_samples(self, name: str, given: Any) -> Floats:
        ages = len(self._population.ages)
        try:
            samples = np.asarray(given, dtype=float)
        except ValueError:
            samples = np.empty(0)
        require(
            samples.ndim == 3 and samples.size and samples.shape[2] == ages,
            f"{name}: samples must be by sample, year and age, with {ages} ages",
        )
        return samples

    def _pack(self, year: int) -> Packed:
        schedules, fleets = self._population.future, self.fleets
        if self._past:
            position = min(year - self._first_year, len(self._population.years) - 1)
            schedules = self._population.past.take([position], axis=1)
            fleets = Fleets.single(schedules)
        own = _by_name(schedules, fleets)
        parts = {name: self._part(name, own[name], year) for name in dict.fromkeys(self._sources.values())}
        if self._changed:
            self._check_weights({name: parts[self._sources[name]][0] for name in self._names}, year)
        values, mass, sd, keys = zip(*(parts[self._sources[name]] for name in self._names), strict=True)
        count = np.array([len(rows) for rows in values])
        return Packed(
            values=np.ascontiguousarray(np.concatenate(values)),
            mass=np.concatenate(mass, dtype=np.float32),
            first=np.cumsum(count) - count,
            rows=count,
            cycles=np.array([self._sources[name] in self._samples for name in self._names]),
            sd=np.array(sd, dtype=np.float32),
            keys=np.array(keys, dtype=np.uint32),
            ceiling=np.array([1.0 if _kind(name) in _SHARES else np.inf for name in self._names]),
            shares=np.array(fleets.shares, order="C"),
            level=np.array(fleets.level, order="C"),
        )

    def _check_weights(self, values: Mapping[str, Floats], year: int) -> None:
        """An animal that weighs nothing would die without counting against any quota."""
        for fleet in self.fleets.names:
            fished, thrown = (values[f"{name}[{fleet}]"].mean(axis=0) for name in ("selectivity", "discard_share"))
            for name, share in ((f"landed_weight[{fleet}]", 1 - thrown), (f"discard_weight[{fleet}]", thrown)):
                empty = self._population.ages[(fished * share > 0) & ~values[name].any(axis=0)]
                if len(empty):
                    raise InputError(f"{name} in {year}: is zero at age {empty[0]}, which that fleet takes")

    def _part(self, name: str, values: Floats, year: int) -> tuple[Floats, Floats, Floats, np.ndarray]:
        """One schedule's values and their mass by (row, age), and its noise's SD and keys by age."""
        change, ages, place = self._changes[name], len(self._population.ages), f"{name} in {year}"

        def by_age(given: Any, key: str) -> Floats | None:
            given = latest(given, year) if isinstance(given, Mapping) else given
            if given is None:
                return None
            row = np.asarray(given, dtype=float)
            require(row.shape in ((), (ages,)), f"{place}: {key} needs one number, or one for each of {ages} ages")
            return np.broadcast_to(row, ages)

        stated, times = by_age(change.values, "values"), by_age(change.times, "times")
        if name in self._samples:
            stated = self._samples[name][:, min(year - self._first_year, self._samples[name].shape[1] - 1)]
        values = np.broadcast_to(values, (len(values), ages)) if stated is None else np.atleast_2d(stated)
        values = values if times is None else values * times
        require(np.all((values >= 0) & (values < np.inf)), f"{place}: cannot be negative or missing")
        upper = min(np.inf if change.upper is None else change.upper, 1 if _kind(name) in _SHARES else np.inf)
        require(_kind(name) not in _SHARES or np.all(values <= 1 + 1e-12), f"{place}: is a share, so at most 1")

        sd, mass, keys = log_sd(by_age(change.cv, "cv")), np.ones(values.shape), np.zeros(ages, np.uint32)
        if sd.any():
            keys = noise.keys(self._seed, name, year * change.yearly, ages)
            with np.errstate(divide="ignore", invalid="ignore"):
                mass = np.where((sd > 0) & (values > 0), ndtr(np.log(upper / values) / sd + sd / 2), 1)
            require(np.all(mass >= SMALLEST_MASS), f"{place}: is far above its upper bound of {upper:g}")
        if _kind(name) == "selectivity" and (stated is not None or times is not None):
            weights = self.fleets.level[(self._names.index(name) - len(OF_STOCK)) // len(OF_FLEET)]
            level = values @ weights if weights.any() else values.max(axis=1)
            if not level.all():
                raise InputError(f"{place}: is zero at every age of reported F")
            values = values / level[:, None]
        return values, mass, sd, keys


def _kind(name: str) -> str:
    return name.partition("[")[0]


def _by_name(schedules: Schedules, fleets: Fleets) -> dict[str, Floats]:
    """Each schedule of the kernel by (draw, age), from those of one year."""
    mature = schedules.maturity > 0
    spawning_weight = schedules.mature_weight / np.where(mature, schedules.maturity, 1)
    named = {
        "natural_mortality": schedules.natural_mortality,
        "weight": schedules.weight,
        "mean_weight": schedules.weight,
        "spawning_weight": np.where(mature, spawning_weight, schedules.weight),
        "maturity": schedules.maturity,
        "fecundity": schedules.spawning,
        "fishing_before_spawning": schedules.fishing_before,
        "natural_before_spawning": schedules.natural_before,
    }
    return {name: values[:, 0] for name, values in named.items()} | {
        f"{name}[{fleet}]": getattr(fleets, name)[:, position]
        for position, fleet in enumerate(fleets.names)
        for name in OF_FLEET
    }
