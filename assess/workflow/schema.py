"""The keys of a model file, and their types; docs/model-files.md gives their meaning.

A key left out is None here, and takes the default of the function or class that it is passed to.
"""

from typing import Annotated, Literal

from pydantic import Field, Tag

from assess.workflow.scenario_schema import ScenarioFile
from assess.workflow.sections import ByAge, NumberOrList, Positive, Section, Share, either

Measure = Literal["biomass", "numbers"]


class Logistic(Section):
    age_50: float
    age_95: float


class Growth(Section):
    asymptote: Positive
    growth_rate: Positive
    age_zero: float = 0.0
    exponent: Positive = 3.0


class AgeingError(Section):
    youngest_sd: float
    oldest_sd: float
    curvature: float | None = None
    bias: int | None = None


class PriorSection(Section):
    distribution: Literal["lognormal", "normal", "gamma", "inverse_gamma", "beta", "uniform"]
    median: float | None = None
    cv: float | None = None
    mean: float | None = None
    sd: float | None = None
    shape: float | None = None
    scale: float | None = None
    lower: float | None = None
    upper: float | None = None


Ogive = Annotated[ByAge | Annotated[Logistic, Tag("<table>")], either("a list by age, or a logistic's table")]
Weights = Annotated[ByAge | Annotated[Growth, Tag("<table>")], either("a list by age, or a growth table")]
_Form = Annotated[str, Tag("<value>")] | Annotated[list[float | str], Tag("<list>")]
_Blocks = Annotated[dict[str, Annotated[_Form, either("a name or a list by age")]], Tag("<table>")]  # type: ignore[valid-type]
Selectivity = Annotated[_Form | _Blocks, either("a name, a list by age, or a table of blocks")]  # type: ignore[valid-type]
Composition = Literal["dirichlet_multinomial", "multinomial", "lognormal", "none"]
Compositions = Annotated[
    Annotated[Composition, Tag("<value>")] | Annotated[dict[str, Composition], Tag("<table>")],
    either("a name, or a table of names"),
]
Ageing = Annotated[
    Annotated[list[list[float]], Tag("<list>")] | Annotated[AgeingError, Tag("<table>")],
    either("a matrix, or a table of standard deviations"),
]
PriorValue = Annotated[
    Annotated[float, Tag("<value>")] | Annotated[PriorSection, Tag("<table>")],
    either("a number, or a table with a distribution"),
]


class IndexSection(Section):
    column: str
    measure: Measure | None = None
    timing: float | str | None = None
    selectivity: Annotated[ByAge | Annotated[str, Tag("<value>")], either("a name or a list by age")] | None = None
    breaks: list[int] | None = None
    zeros: Literal["missing", "censored"] | None = None


class MarksSection(Section):
    """How a table writes its numbers."""

    missing: list[float | str] | None = None
    decimal: Literal[".", ","] | None = None


class SourceSection(MarksSection):
    """What `[data]` has for every model."""

    file: str
    source: str = ""
    origin: Literal["observed", "derived", "simulated"] = "observed"
    caveat: str = ""
    year: str | None = None
    ignore: list[str] | None = None


class DataSection(SourceSection):
    catch: str | None = None
    catch_unit: str | None = None
    length_unit: Literal["mm", "cm"] | None = None
    catch_at_age: str | None = None
    plus_group: bool | None = None
    last_age: int | None = None
    biomass_indices: dict[str, Literal["spawning", "fishable", "total"]] | None = None
    measure: Measure | None = None
    standard_errors: bool | None = None
    indices: list[IndexSection] | None = None


class LifeHistorySection(Section):
    recruit_age: Annotated[int, Field(ge=0, le=200)] = 1
    last_age: Annotated[int, Field(ge=1, le=200)]
    plus_group: bool | None = None
    natural_mortality: NumberOrList
    maturity: Ogive
    selectivity: Ogive
    weight: Weights | None = None
    weight_unit: Literal["kg", "g"] | None = None
    fecundity: list[float] | None = None
    spawning_time: float | None = None
    fishing_before_spawning: float | None = None
    assumed: bool | None = None


class ModelSection(Section):
    kind: Literal["synthesis", "vpa", "length", "production"] = "synthesis"
    recruitment: Literal["ricker", "beverton_holt"] | None = None
    spawners: Literal["eggs", "ssb"] | None = None
    autocorrelated: bool | None = None
    bias_correction: bool | None = None
    recent_years: int | None = None
    mortality_periods: list[int] | None = None
    mortality_ages: list[int] | None = None
    fishing_ages: list[int] | None = None
    # Of a synthesis model.
    mortality_walk: bool | None = None
    selectivity: dict[str, Selectivity] | None = None
    compositions: Compositions | None = None
    sample_sizes: dict[str, float] | None = None
    ageing_error: Ageing | None = None
    discards: Literal["pooled", "separate"] | None = None
    # Of a VPA.
    tuning: Literal["adapt", "terminal_f"] | None = None
    catch_equation: Literal["exact", "pope"] | None = None
    estimated_ages: list[int] | None = None
    survivor_bounds: list[float] | None = None
    partial_recruitment: list[float] | None = None
    vulnerability_years: int | None = None
    oldest_age_rule: Literal["average", "heincke"] | None = None
    oldest_age_from: list[int] | None = None
    oldest_age_ratio: float | None = None
    rule_in_last_year: bool | None = None
    plus_group_ratio: NumberOrList | None = None
    recruitment_years: list[int] | None = None
    shared_catchability: bool | None = None


class NutsSection(Section):
    chains: int | None = None
    tune: int | None = None
    draws: int | None = None
    target_accept: float | None = None
    retry: bool | None = None


class SamplingSection(NutsSection):
    method: Literal["nuts", "least_squares", "both"] = "nuts"
    replicates: Annotated[int, Field(ge=50, le=100_000)] = 1000


class CatchabilitySection(Section):
    first_year: int | None = None
    last_year: int | None = None
    harvest_rate: Share | None = None
    stock_size: Positive | None = None
    priors: dict[str, PriorValue] = {}


class PublishedSection(MarksSection):
    label: str
    series: str | None = None
    policies: str | None = None
    parameters: str | None = None
    ignore: list[str] | None = None


class ModelFile(ScenarioFile):
    data: DataSection
    life_history: LifeHistorySection | None = None
    model: ModelSection = Field(default_factory=ModelSection)
    priors: dict[str, PriorValue] = {}
    sampling: SamplingSection = Field(default_factory=SamplingSection)
    catchability: CatchabilitySection | None = None
    published: PublishedSection | None = None
