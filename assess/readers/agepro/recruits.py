"""AGEPRO's recruitment models, in the keys of a model file and in thousands and tonnes."""

import math
from typing import Any

import numpy as np

from assess.errors import adds_up_to_one, in_words
from assess.readers.agepro.lines import Frame, Lines

_CURVES = {5: "beverton_holt", 6: "ricker", 7: "shepherd", 8: "lognormal"}
_WITH_AUTOCORRELATION = 5
_WITHOUT_SSB = (3, 8, 13, 14, 18, 19, 20)
_MOST = 100_000
_ANY = -np.inf


def read(section: Lines, frame: Frame) -> list[dict[str, Any]]:
    """The models, each with its `probability` if there are several."""
    line = section.values(3, "the units of recruits and of SSB, and the most observations", at_least=2)
    per_recruit, per_ssb = line.between(2, "the units of recruits and of SSB", 1e-12, np.inf)
    count = frame.recruitment_models
    numbers = section.values(count, "the recruitment models").integers(count, "a recruitment model", 1, 21)
    unused = ["the limit on the number of observations"] * bool(len(line)) + ["the unit of SSB"] * {*numbers}.issubset(
        _WITHOUT_SSB
    )
    if unused:
        section.note(f"these values of [RECRUIT] are not needed, and are not used: {in_words(unused)}.", line.line)
    section.require(9 not in numbers, "recruitment model 9 is not one of AGEPRO 4's; use fixed recruitment, 20")
    # AGEPRO's rows are by the year of spawning.
    years = [str(year + min(int(frame.ages[0]), 1)) for year in frame.years]
    rows: list[np.ndarray] = []
    for year in frame.years:
        row = section.row(count, f"the recruitment models' probabilities in {year}", 0, 1)
        # The last year's spawning recruits after the projection has ended.
        if count > 1 and rows and year == frame.years[-1] and frame.ages[0] and not row.any():
            row = rows[-1]
        section.require(count == 1 or adds_up_to_one(row), f"the probabilities of {year} must add up to 1")
        if count == 1 and row[0] != 1:
            section.note(f"the probability of {year} in [RECRUIT] is not used, as there is only one model.")
        rows.append(row if count > 1 else np.ones(1))
    reader, used = (
        _Reader(section, years, per_recruit / 1000, per_ssb),
        np.array(rows[: len(rows) - bool(frame.ages[0])]),
    )
    needed = [int(np.flatnonzero(own).max(initial=-1)) + 1 for own in used.reshape(-1, count).T]
    models = [reader.model(number, years_used) for number, years_used in zip(numbers, needed, strict=True)]
    if count > 1:
        for model, chances in zip(models, np.transpose(rows).tolist(), strict=True):
            model["probability"] = dict(zip(years, chances, strict=True))
        if any(model.get("autocorrelation") for model in models):
            section.note(
                "an autocorrelated model runs on here while another is chosen; AGEPRO 4.2 loses its last anomaly."
            )
    return models


class _Reader:
    def __init__(self, section: Lines, years: list[str], thousands: float, tonnes: float) -> None:
        self._lines, self._years, self._thousands, self._tonnes = section, years, float(thousands), float(tonnes)

    def model(self, number: int, years_used: int) -> dict[str, Any]:
        if number == 1:
            return self._markov()
        if number in _CURVES or number - _WITH_AUTOCORRELATION in _CURVES:
            return self._curve(number)
        if 16 <= number <= 19:
            return self._predictor(log=number in (17, 19), per_spawner=number < 18)
        if number == 20:
            values = self._recruits(self._lines.integer("the number of fixed recruitments", years_used, _MOST))
            if len(values) > len(self._years):
                self._lines.note(f"only the first {len(self._years)} fixed recruitments in [RECRUIT] are used.")
            return {"kind": "fixed", "values": dict(zip(self._years, values or [0.0], strict=False))}
        return self._empirical(number)

    def _recruits(self, count: int) -> list[float]:
        return (self._lines.row(count, "recruits") * self._thousands).tolist() if count else []

    def _ssb(self, what: str, low: float = 0) -> float:
        return float(self._lines.row(1, what, low)[0]) * self._tonnes

    def _empirical(self, number: int) -> dict[str, Any]:
        per_spawner, stages = number in (2, 4), 1 + (number in (4, 15))
        counts = self._lines.values(stages, "the number of observations").integers(
            stages, "the number of observations", 1, _MOST
        )
        samples = []
        for count in counts:
            samples.append(np.array(self._recruits(count)))
            if per_spawner:
                samples[-1] /= self._lines.row(count, "the SSB behind those recruits", 1e-12) * self._tonnes
        model = {
            "kind": "empirical",
            "values": samples[-1].tolist(),
            "per_spawner": per_spawner,
            "interpolate": number != 3,
        }
        if stages == 2:
            model |= {"low_values": samples[0].tolist(), "cutpoint": self._ssb("the SSB between the two stages")}
        if number == 21 and (hinge := self._ssb("the SSB of the hinge")):
            model["hinge"] = hinge
        return model

    def _curve(self, number: int) -> dict[str, Any]:
        lines, autocorrelated = self._lines, number not in _CURVES
        form = _CURVES[number - _WITH_AUTOCORRELATION * autocorrelated]
        if form == "lognormal":
            line = lines.values(2, "the mean and the spread of log recruits")
            shape = {"a": math.exp(line.between(1, "the mean of log recruits", -100, 100)[0]) * self._thousands}
            noise = line.between(1, "the spread of log recruits", 0, 10)[0]
        else:
            a, b, *k, noise = lines.row(3 + (form == "shepherd"), "the curve's parameters and its variance").tolist()
            lines.require(noise <= 100 and all(k), "expected a variance of 100 or less" + ", and k above zero" * len(k))
            shape = {
                "beverton_holt": {"a": a * self._thousands, "b": b * self._tonnes},
                "ricker": {"a": a * self._thousands / self._tonnes, "b": b / self._tonnes},
                "shepherd": {"a": a * self._thousands / self._tonnes, "b": b, "k": sum(k) * self._tonnes},
            }[form]
        # Model 8 alone states a standard deviation.
        model = {
            "kind": form,
            **shape,
            "sd": float(noise if number == 8 else math.sqrt(noise)),
            "bias_correction": False,
        }
        if autocorrelated:
            line = lines.values(2, "the autocorrelation and the last residual")
            model["autocorrelation"] = float(line.between(1, "the autocorrelation", -1, 1)[0])
            model["last_anomaly"] = float(line.between(1, "the last residual", -50, 50)[0])
        return model

    def _predictor(self, log: bool, per_spawner: bool) -> dict[str, Any]:
        lines = self._lines
        line = lines.values(3, "the number of predictors, the variance and the intercept")
        count = line.integer("the number of predictors", 0, 100)
        sd, intercept = (
            math.sqrt(line.between(1, "the variance", 0, np.inf)[0]),
            float(line.numbers(1, "the intercept")[0]),
        )
        coefficients = lines.row(count, "the predictors' coefficients", _ANY) if count else np.empty(0)
        rows = [lines.row(len(self._years), "a predictor by year", _ANY).tolist() for _ in range(count)]
        unit = self._thousands / (self._tonnes if per_spawner else 1)
        return {
            "kind": "predictor",
            "intercept": intercept + math.log(unit) if log else intercept * unit,
            "coefficients": (coefficients if log else coefficients * unit).tolist(),
            "covariates": [dict(zip(self._years, row, strict=True)) for row in rows],
            "sd": sd if log else sd * unit,
            "log": log,
            "per_spawner": per_spawner,
        }

    def _markov(self) -> dict[str, Any]:
        lines = self._lines
        levels, states = lines.values(2, "the numbers of levels and of states").integers(
            2, "the numbers of levels and of states", 1, 1000
        )
        values = self._recruits(levels)
        line = lines.values(states, "the SSB cutpoints", at_least=states - 1)
        cutpoints = line.between(states - 1, "the SSB cutpoints", 0, np.inf)
        if len(line):
            lines.note("the last SSB cutpoint in [RECRUIT] is not used, as the last state has no upper end.")
        lines.require(np.all(np.diff(cutpoints) > 0), "the SSB cutpoints must rise")
        if states > 1:
            lines.note(
                "SSB past the first cutpoint has its own row of the Markov matrix here; AGEPRO 4.2 does not find it."
            )
        rows = []
        for state in range(states):
            rows.append(lines.row(levels, f"the probabilities of state {state + 1}", 0, 1).tolist())
            lines.require(adds_up_to_one(rows[-1]), f"the probabilities of state {state + 1} must add up to 1")
        return {
            "kind": "markov",
            "levels": values,
            "cutpoints": (cutpoints * self._tonnes).tolist(),
            "probabilities": rows,
        }
