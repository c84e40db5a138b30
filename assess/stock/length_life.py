"""The life history of a length-based model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from assess.biology import lengths as formulae
from assess.biology.arrays import Floats, Tensor
from assess.errors import require, require_choice
from assess.stock.calendar import Calendar

# What a fit may estimate, and so may differ between draws; with its unit.
OF_GROWTH = {
    "asymptotic_length": "mm",
    "growth_rate": "per year",
    "growth_sd": "mm",
    "recruit_length": "mm",
    "recruit_length_sd": "mm",
    "recruit_length_variation": "mm",
}
OF_SELECTIVITY = {"selectivity_length": "mm", "selectivity_slope": "per mm"}
OF_SEX_CHANGE = {"sex_change_length": "mm", "sex_change_slope": "per mm"}

MAX_AGES, MAX_BINS = 40, 200
# Lengths in cm taken for mm, or the other way round, are out by ten.
MISMATCH = 3
_GRID = ("smallest_length", "largest_length", "bin_width")
# In g per cubic mm: ten times a ball of water, and a hundredth of an eel.
_HEAVIEST, _LIGHTEST = 5e-3, 1e-8


@dataclass(frozen=True, kw_only=True)
class LengthLifeHistory(Calendar):
    """Lengths are in mm; docs/length-dynamics.md has the equations, and `Calendar` the keys of timing.

    A fit centres its priors on the values of growth, selectivity and sex change, and finds any that are None from the
    data. An animal's age goes up by one at the start of each year, and none outlives `last_age`.

    natural_mortality: per year; one value, or one for each age.
    weight_coefficient, weight_exponent: the weight in g is the first times the length to the power of the second.
    growth_sd: of the length that an animal reaches in a year.
    recruit_length: their mean at the start of the year; its SD is `recruit_length_variation` between years, and that
        among a year's recruits is `recruit_length_sd`.
    maturity_age: the first age that breeds; by default every age does.
    sex_change: from male to female by "length", at an "age", or "none", with even sexes.
    sex_change_age: all are female from this age. By length, none is before `sex_change_first_age`.
    sex_change_time: when in the year length decides the sex; by default it is the length of the moment.
    spawning_interval: the years between one female's broods.
    sex_ratio: each breeding female needs a male, by "numbers" or by "biomass"; or the ratio is "ignored".
    protected_females: the share of mature females that no fishing reaches.
    assumed: the values are placeholders, and every result says so.
    """

    recruit_age: int = 1
    last_age: int
    natural_mortality: float | Sequence[float]
    weight_coefficient: float
    weight_exponent: float = 3.0
    asymptotic_length: float | None = None
    growth_rate: float | None = None
    growth_sd: float | None = None
    recruit_length: float | None = None
    recruit_length_sd: float | None = None
    recruit_length_variation: float | None = None
    selectivity_length: float | None = None
    selectivity_slope: float | None = None
    maturity_age: int | None = None
    sex_change: Literal["length", "age", "none"] = "none"
    sex_change_age: int | None = None
    sex_change_first_age: int | None = None
    sex_change_length: float | None = None
    sex_change_slope: float | None = None
    sex_change_time: float | None = None
    spawning_interval: float = 1.0
    sex_ratio: Literal["numbers", "biomass", "ignored"] = "numbers"
    protected_females: float = 0.0
    smallest_length: float | None = None
    largest_length: float | None = None
    bin_width: float | None = None
    assumed: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.recruit_age >= 1, "recruit_age must be 1 or more: the young of one year are age 1 in the next")
        require(
            self.recruit_age < self.last_age < self.recruit_age + MAX_AGES,
            f"last_age must be above recruit_age, by less than {MAX_AGES}",
        )
        natural = np.asarray(self.natural_mortality, dtype=float)
        require(
            natural.shape in ((), self.ages.shape),
            f"natural_mortality has {natural.size} values, but ages {self.recruit_age} to {self.last_age} "
            f"need one or {len(self.ages)}",
        )
        require(np.all((natural > 0) & (natural < np.inf)), "natural_mortality must be above zero")
        for name in ("weight_coefficient", "weight_exponent", *OF_GROWTH, *OF_SELECTIVITY, *OF_SEX_CHANGE, *_GRID):
            value, may_be_zero = getattr(self, name), name in ("recruit_length_variation", "smallest_length")
            require(value is None or 0 < value < np.inf or (may_be_zero and value == 0), f"{name} must be above zero")
        if self.recruit_length and self.asymptotic_length:
            require(self.recruit_length < self.asymptotic_length, "recruit_length must be under asymptotic_length")
        if self.asymptotic_length:
            self.check_weight(self.asymptotic_length)
        self._check_breeding()
        if self.has_grid:
            self._check_grid()

    def check_weight(self, length: float) -> None:
        grams = self.weight_coefficient * length**self.weight_exponent
        require(
            _LIGHTEST < grams / length**3 < _HEAVIEST,
            f"an animal of {length:.3g} mm would weigh {grams:.3g} g. weight_coefficient is for g and mm: "
            "divide one for cm by 10 to the power of weight_exponent.",
        )

    def _check_breeding(self) -> None:
        require_choice("sex_change", self.sex_change, ("length", "age", "none"))
        require_choice("sex_ratio", self.sex_ratio, ("numbers", "biomass", "ignored"))
        require(1 <= self.spawning_interval < np.inf, "spawning_interval is in years, and must be 1 or more")
        require(0 <= self.protected_females <= 1, "protected_females is a share from 0 to 1")
        require(0 <= (self.sex_change_time or 0) <= self.mating, "sex_change_time must be from 0 to the time of mating")
        by_length = ("sex_change_first_age", "sex_change_time", *OF_SEX_CHANGE)
        for name in {"length": (), "age": by_length, "none": ("sex_change_age", *by_length)}[self.sex_change]:
            require(getattr(self, name) is None, f"{name} has no effect when sex_change is '{self.sex_change}'")
        require(self.sex_change != "age" or self.sex_change_age, "sex_change = 'age' needs sex_change_age")
        for name in ("maturity_age", "sex_change_age", "sex_change_first_age"):
            age = getattr(self, name)
            require(age is None or 0 <= age <= self.last_age, f"{name} must be at most last_age, {self.last_age}")
        settled, changing, mature = self.by_age
        require(self.sex_change != "length" or changing.any(), "sex_change_first_age must be under sex_change_age")
        require(
            self.sex_ratio == "ignored" or (mature * (1 - settled)).any(),
            "no mature age has males, so nothing would breed: lower maturity_age, or set sex_ratio to 'ignored'",
        )

    def _check_grid(self) -> None:
        assert self.largest_length and self.bin_width
        count = (self.largest_length - (self.smallest_length or 0)) / self.bin_width
        require(5 <= count <= MAX_BINS, f"the lengths must make 5 to {MAX_BINS} bins of bin_width, not {count:.3g}")
        require(
            (self.asymptotic_length or 0) <= self.largest_length, "largest_length must be at least asymptotic_length"
        )
        require(
            (self.recruit_length or np.inf) > (self.smallest_length or 0),
            "smallest_length must be under recruit_length",
        )
        require(
            (self.recruit_length_sd or np.inf) > self.narrowest_recruits,
            f"recruit_length_sd is too small for bins of {self.bin_width:g} mm; lower bin_width",
        )

    @property
    def ages(self) -> np.ndarray:
        return np.arange(self.recruit_age, self.last_age + 1)

    @property
    def mortality(self) -> Floats:
        """By age."""
        return np.broadcast_to(np.asarray(self.natural_mortality, dtype=float), self.ages.shape)

    @property
    def has_grid(self) -> bool:
        return self.largest_length is not None and self.bin_width is not None

    @property
    def lengths(self) -> Floats:
        """The middle of each bin."""
        assert self.largest_length and self.bin_width
        first = self.smallest_length or 0
        return first + self.bin_width * (
            np.arange(np.ceil((self.largest_length - first) / self.bin_width - 1e-9)) + 0.5
        )

    @property
    def narrowest_recruits(self) -> float:
        """Under this SD, a discrete normal's mean would jump from bin to bin."""
        return 0.45 * (self.bin_width or 0)

    @property
    def weight(self) -> Floats:
        """By length, in g; that is, in tonnes for each million animals."""
        return self.weight_coefficient * self.lengths**self.weight_exponent

    @property
    def by_age(self) -> Floats:
        """Three rows: the share that is female at any length, that whose sex goes by length, and that mature."""
        ages = self.ages
        settled = np.full(len(ages), 0.5) if self.sex_change == "none" else ages >= (self.sex_change_age or np.inf)
        changing = (self.sex_change == "length") * (ages >= (self.sex_change_first_age or 0)) * (1 - settled)
        return np.array([settled, changing, ages >= (self.maturity_age or 0)], dtype=float)

    @property
    def varying(self) -> dict[str, str]:
        """The parameters that have an effect, and their units."""
        return OF_GROWTH | OF_SELECTIVITY | (OF_SEX_CHANGE if self.sex_change == "length" else {})

    def changed(self, values: Mapping[str, Tensor], time: float, decided: float, xp: Tensor = np) -> Tensor:
        """By length at `time`, the female share of an age whose sex goes by length, as of the time `decided`.

        The ogive is carried along the mean growth between the two times.
        """
        if self.sex_change != "length":
            return 0 * self.lengths
        since = self.growth_by(time) - self.growth_by(decided if self.sex_change_time is None else self.sex_change_time)
        then = self.lengths
        if since:
            then = formulae.grown(then, values["asymptotic_length"], -since * values["growth_rate"], xp)
        return formulae.ogive(then, values["sex_change_length"], values["sex_change_slope"], xp)

    @property
    def fishing_moment(self) -> float:
        """When sex is judged for the protection of females."""
        return 0.5 if self.fishing_time is None else self.fishing_time
