"""What makes one policy better than another, from the scores of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from assess.biology.arrays import Floats

Kind: TypeAlias = Literal["yield_less_sd", "log_yield", "discounted_yield", "yield_less_risk", "yield_within_risk"]


@dataclass(frozen=True)
class Objective:
    """setting: the penalty λ of "yield_less_sd" (Zheng 1994, eq. 3.7), or the most risk of "yield_within_risk"."""

    kind: Kind
    setting: float | None = None

    def __str__(self) -> str:
        return self.kind + ("" if self.setting is None else f"[{self.setting:g}]")

    def value(self, scores: Mapping[str, Floats]) -> Floats:
        """By policy; minus infinity where it is not allowed. Log yield is given as the geometric mean."""
        catch, setting = scores["mean_yield"], self.setting or 0.0
        match self.kind:
            case "yield_less_sd":
                return (1 - setting) * catch - setting * scores["yield_sd"]
            case "log_yield":
                return np.exp(scores["log_yield"])
            case "discounted_yield":
                return scores["discounted_yield"]
            case "yield_less_risk":
                return catch / max(catch.max(), np.finfo(float).tiny) - scores["risk"]
        return np.where(scores["risk"] <= setting, catch, -np.inf)


def objectives_of(kinds: Sequence[Kind], penalties: Sequence[float], most_risk: float) -> list[Objective]:
    settings: dict[Kind, Sequence[float]] = {"yield_less_sd": penalties, "yield_within_risk": [most_risk]}
    return list(dict.fromkeys(Objective(kind, each) for kind in kinds for each in settings.get(kind, [None])))


def share_of_best(values: Floats) -> Floats:
    """If even the best is not above zero, the worst counts as 0 instead. NaN where a policy is not allowed."""
    allowed = np.isfinite(values)
    if not allowed.any():
        return np.full(len(values), np.nan)
    best = values[allowed].max()
    floor = 0.0 if best > 0 else values[allowed].min()
    return np.where(allowed, 1 - (best - values) / max(best - floor, np.finfo(float).tiny), np.nan)


def pareto(gain: Floats, cost: Floats) -> np.ndarray:
    """Whether no other policy has as much gain for less cost, or more for as little. Of equals, the first."""
    order, efficient = np.lexsort((-gain, cost)), np.zeros(len(gain), bool)
    efficient[order] = gain[order] > np.maximum.accumulate(np.concatenate([[-np.inf], gain[order][:-1]]))
    return efficient
