"""The keys of a model file for a length-based stock."""

from typing import Literal

from assess.workflow import schema
from assess.workflow.sections import NumberOrList, Section


class LifeHistorySection(Section):
    recruit_age: int | None = None
    last_age: int
    natural_mortality: NumberOrList
    weight_coefficient: float
    weight_exponent: float | None = None
    asymptotic_length: float | None = None
    growth_rate: float | None = None
    growth_sd: float | None = None
    recruit_length: float | None = None
    recruit_length_sd: float | None = None
    recruit_length_variation: float | None = None
    selectivity_length: float | None = None
    selectivity_slope: float | None = None
    maturity_age: int | None = None
    sex_change: Literal["length", "age", "none"] | None = None
    sex_change_age: int | None = None
    sex_change_first_age: int | None = None
    sex_change_length: float | None = None
    sex_change_slope: float | None = None
    sex_change_time: float | None = None
    spawning_interval: float | None = None
    sex_ratio: Literal["numbers", "biomass", "ignored"] | None = None
    protected_females: float | None = None
    spawning_time: float | None = None
    mating_time: float | None = None
    fishing_time: float | None = None
    growth_before_deaths: float | None = None
    first_half_growth: float | None = None
    first_half_mortality: float | None = None
    smallest_length: float | None = None
    largest_length: float | None = None
    bin_width: float | None = None
    assumed: bool | None = None


class ModelSection(Section):
    kind: Literal["length"]
    recruitment: Literal["ricker", "beverton_holt", "constant"] | None = None
    autocorrelated: bool | None = None
    bias_correction: bool | None = None
    recent_years: int | None = None
    mortality: Literal["constant", "walk", "predators"] | None = None
    fished_before: bool | None = None
    selectivity: dict[str, str] | None = None
    compositions: schema.Compositions | None = None
    sample_sizes: dict[str, float] | None = None


class LengthFile(schema.ModelFile):
    life_history: LifeHistorySection | None = None  # type: ignore[assignment]
    model: ModelSection  # type: ignore[assignment]
