"""Commercial catchability, q = F / effort, against stock size and time (Martell et al. 2000, 2.6 and 3.7).

log q = level + exponent × log(stock) + trend × year + error. It is fitted to each draw of the
reconstruction in turn, so it carries that uncertainty, and effort has no say in the assessment.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_root
from scipy.special import softmax

from assess.biology.arrays import Floats
from assess.biology.mortality import fraction_caught
from assess.errors import require, require_choice, require_seed
from assess.models.priors import LogNormal, Normal, Parameter, Prior
from assess.models.regression import choose, regress
from assess.stock.age_population import AgePopulation
from assess.stock.schedules import sum_over_ages
from assess.stock.stock import Stock
from assess.stock.summary import INTERVAL, summarise

MIN_YEARS = 5
# The exponent and the trend of each form; None is estimated.
FORMS: dict[str, tuple[float | None, float | None]] = {
    "constant": (0, 0),
    "inverse": (-1, 0),
    "power": (None, 0),
    "trend": (0, None),
    "power_and_trend": (None, None),
}
AVERAGE = "average"
_DEFAULT_PRIORS: dict[str, Prior | float] = {
    "exponent": Normal(mean=0, sd=1),
    "trend": Normal(mean=0, sd=0.1),
    "sd": LogNormal(median=0.3, cv=1),
}


@dataclass(frozen=True)
class Catchability:
    """Arrays have the draw as their first axis.

    coefficients: `level`, `exponent`, `trend` and `sd` under each form, and under their "average".
    probabilities: of the forms, which start out equally likely.
    from_error: the `exponent` and the `trend` that error in the reconstruction would give the form with
        both, were that coefficient truly zero.
    """

    population: AgePopulation
    effort_unit: str
    years: np.ndarray
    stock: Floats
    catchability: Floats
    coefficients: dict[str, dict[str, Floats]]
    probabilities: dict[str, float]
    from_error: dict[str, float]
    _scatter: Floats

    def expected(self, form: str, stock_size: float, year: float) -> Floats:
        """Median q by draw."""
        require_choice("form", form, self.coefficients)
        fitted = self.coefficients[form]
        size = np.log(stock_size) - np.log(self.stock).mean(axis=1)
        return np.exp(fitted["level"] + fitted["exponent"] * size + fitted["trend"] * (year - self.years.mean()))

    def effort(self, harvest_rate: float, stock_size: float, form: str = AVERAGE) -> Floats:
        """Draws of the effort that takes `harvest_rate` of a vulnerable stock of `stock_size` next season.

        They include the scatter of q from year to year. The stock has its past mean age structure.
        """
        require(0 < harvest_rate < 1, "harvest_rate must be between 0 and 1")
        require(stock_size > 0, "stock_size must be above zero")
        population, biology = self.population, self.population.future
        numbers = population.numbers.mean(axis=1)
        per_animal, selectivity, natural = (
            np.broadcast_to(values[:, 0], numbers.shape)
            for values in (
                biology.per_animal(population.units.quota_measure),
                biology.selectivity,
                biology.natural_mortality,
            )
        )
        quota = harvest_rate * sum_over_ages(numbers, per_animal * biology.vulnerability[:, 0])

        def surplus(rate: Floats, draws: np.ndarray) -> Floats:
            caught = fraction_caught(rate[:, None] * selectivity[draws], natural[draws])
            return sum_over_ages(numbers[draws] * caught, per_animal[draws]) - quota[draws]

        fishing = find_root(surplus, (0.0, 1e9), args=(np.arange(len(numbers)),)).x
        typical = self.expected(form, stock_size, population.years[-1] + 1)
        return fishing / (typical * np.exp(self.coefficients[form]["sd"] * self._scatter))

    def table(self, interval: float = INTERVAL) -> pd.DataFrame:
        """One row a form. The trend is given as the proportional change in q each year."""
        rows = []
        for form in FORMS:
            fitted = self.coefficients[form]
            row: dict[str, object] = {"form": form, "probability": self.probabilities[form]}
            for name, draws in {**fitted, "trend": np.expm1(fitted["trend"])}.items():
                if name != "level":
                    columns = (name, f"{name}_lower", f"{name}_upper")
                    row |= dict(zip(columns, summarise(draws, interval).values(), strict=True))
            rows.append(row | {"unit": "ratio"})
        return pd.DataFrame(rows)


def usable_years(stock: Stock, first_year: int | None, last_year: int | None) -> np.ndarray:
    """Which years have both catch and effort, within the range."""
    require(stock.effort is not None, "catchability needs a column named 'effort' in the data")
    assert stock.effort is not None
    within = (stock.years >= (first_year or stock.years[0])) & (stock.years <= (last_year or stock.years[-1]))
    used = within & (stock.effort > 0) & (stock.catch > 0)
    require(
        used.sum() >= MIN_YEARS,
        f"catchability needs {MIN_YEARS} or more years with both catch and effort; there are {used.sum()}",
    )
    return used


def checked_priors(priors: Mapping[str, Prior | float]) -> tuple[list[Normal], Parameter]:
    for name in priors:
        require_choice("prior", name, _DEFAULT_PRIORS)
    merged = {**_DEFAULT_PRIORS, **priors}
    slopes = [prior for prior in (merged["exponent"], merged["trend"]) if isinstance(prior, Normal)]
    require(len(slopes) == 2, "the priors of 'exponent' and 'trend' must be normal")
    require(not any(prior.cut for prior in slopes), "the priors of 'exponent' and 'trend' cannot have a lower or upper")
    return slopes, Parameter("sd", merged["sd"])


def fit_catchability(
    population: AgePopulation,
    stock: Stock,
    *,
    first_year: int | None = None,
    last_year: int | None = None,
    priors: Mapping[str, Prior | float] | None = None,
    seed: int = 1,
) -> Catchability:
    """Fit every form to the effort in `stock`. `priors` may set "exponent", "trend" and "sd"."""
    require_seed(seed)
    require(np.array_equal(stock.years, population.years), "the stock and the population cover different years")
    used = usable_years(stock, first_year, last_year)
    slope_priors, sd = checked_priors(priors or {})
    assert stock.effort is not None
    rng = np.random.default_rng(seed)
    size, fishing = population.history["vulnerable"][:, used], population.fishing_mortality[:, used]
    log_q = np.log(fishing / stock.effort[used])
    predictors = np.stack(np.broadcast_arrays(np.log(size), stock.years[used]), axis=-1)
    predictors = predictors - predictors.mean(axis=1, keepdims=True)

    coefficients, evidence = {}, []
    for form, stated in FORMS.items():
        free = [position for position, value in enumerate(stated) if value is None]
        slopes = np.tile([float(value or 0) for value in stated], (len(population), 1))
        rest = log_q - predictors @ slopes[0]
        fitted = regress(rest, predictors[..., free], [slope_priors[position] for position in free], sd, rng)
        slopes[:, free] = fitted.slopes
        coefficients[form] = {
            "level": fitted.level,
            "exponent": slopes[:, 0],
            "trend": slopes[:, 1],
            "sd": fitted.sd,
        }
        evidence.append(fitted.log_evidence)
    chosen = choose(np.array(evidence), rng)
    coefficients[AVERAGE] = {
        name: np.choose(chosen, [coefficients[form][name] for form in FORMS]) for name in coefficients["power"]
    }

    return Catchability(
        population=population,
        effort_unit=stock.effort_unit,
        years=stock.years[used],
        stock=size,
        catchability=np.exp(log_q),
        coefficients=coefficients,
        probabilities=dict(zip(FORMS, softmax(evidence, axis=0).mean(axis=1).tolist(), strict=True)),
        from_error=_from_error(np.log(fishing), predictors, coefficients["power"]["exponent"].mean()),
        _scatter=rng.standard_normal(len(population)),
    )


def _from_error(log_fishing: Floats, predictors: Floats, exponent: float) -> dict[str, float]:
    """F is about catch / stock, so a draw that puts the stock too high in a year puts q too low.

    Taking the mean of the draws as the truth, this is what their departures from it add to each slope.
    `exponent` is the one that holds if there is no trend.
    """
    fishing_error, stock_error = (x - x.mean(axis=0) for x in (log_fishing, predictors[..., 0]))
    least_squares = np.linalg.pinv(predictors)
    return {
        "exponent": float((least_squares[:, 0] * fishing_error).sum(axis=1).mean()),
        "trend": float((least_squares[:, 1] * (fishing_error - exponent * stock_error)).sum(axis=1).mean()),
    }
