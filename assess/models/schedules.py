"""From each fleet's fitted F at age to a population's reported F, schedules and future fleets."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.mortality import fraction_caught
from assess.stock.observations import Fleet
from assess.stock.schedules import Fleets, Schedules
from assess.stock.stock import Stock


class Fishery:
    """fishing: each fleet's F by (draw, year, age).

    reported_ages: the first and last ages of reported F; None is the peak of selectivity.
    level: reported F by (draw, year of catch).
    """

    def __init__(
        self, stock: Stock, fishing: Sequence[Floats], reported_ages: tuple[int, int] | None, recent_years: int
    ) -> None:
        self._stock, self._recent_years, self._years = stock, recent_years, len(stock.catch_years)
        self._recent = slice(max(self._years - recent_years, 0), self._years)
        self._fishing = [own[:, : self._years] for own in fishing]
        self._total = np.sum(self._fishing, axis=0)
        self._weights = np.zeros(len(stock.ages))
        self.level = self._total.max(axis=-1)
        if reported_ages:
            reported = (stock.ages >= reported_ages[0]) & (stock.ages <= reported_ages[1])
            self._weights, mean = reported / reported.sum(), self._total[..., reported].mean(axis=-1)
            self.level = np.where(mean > 0, mean, self.level)
        self._fished = np.flatnonzero((self.level > 0).all(axis=0))
        lately = self._fished[-recent_years:]
        # F is summed before it is scaled, or a year of nothing but bycatch would count as much as any other.
        summed = self.level[:, lately].sum(axis=1)[:, None, None]
        self._pattern = [own[:, lately].sum(axis=1, keepdims=True) / summed for own in self._fishing]

    def schedules(self, natural_mortality: Floats, spawning: Floats) -> tuple[Schedules, Schedules]:
        """The past's and the future's.

        natural_mortality: by (draw, year, age), or with axes of length 1.
        spawning: by (year, age).
        """
        biology, years, fished = self._stock.biology, self._years, self._fished
        # A closed year borrows the pattern of the last fished year before it, or else of the first after it.
        like = fished[np.maximum(np.searchsorted(fished, np.arange(years), side="right") - 1, 0)]
        past = Schedules(
            natural_mortality=natural_mortality[:, :years],
            selectivity=self._total[:, like] / self.level[:, like, None],
            weight=biology.weight[None, :years],
            **self._of_catch([own[:, like] for own in self._fishing], lambda weight: weight[:years]),
            maturity=biology.maturity[None, :years],
            mature_weight=(biology.maturity * biology.spawning_weight)[None, :years],
            spawning=spawning[None, :years],
            fishing_before=biology.fishing_before[None, :years],
            natural_before=biology.natural_before[None, :years],
        )
        future = replace(
            past.recent(self._recent_years),
            selectivity=np.sum(self._pattern, axis=0),
            **self._of_catch(self._pattern, self._lately),
        )
        return past.compact(), future.compact()

    def next_biology(self, future: Schedules, natural_mortality: Floats, on_eggs: bool) -> Schedules | None:
        """Of a last year that has only surveys: what the files give for it, and otherwise the future's."""
        biology, given = self._stock.biology, self._stock.biology.given_after_catch
        if not (self._stock.ends_with_surveys and given):
            return None
        known = {name: getattr(biology, name)[None, -1:] for name in given}
        if "natural_mortality" in given:
            known["natural_mortality"] = natural_mortality[:, -1:]
        if given & {"maturity", "spawning_weight"}:
            weight = known.pop("spawning_weight", self._lately(biology.spawning_weight))
            known["mature_weight"] = known.get("maturity", future.maturity) * weight
            known["spawning"] = future.spawning if on_eggs else known["mature_weight"]
        if all(np.allclose(values, getattr(future, name), rtol=1e-13, atol=0) for name, values in known.items()):
            return None
        return replace(future, **known).compact()

    def reported_catch(self, numbers: Floats, natural_mortality: Floats) -> Floats:
        """By year. A quota counts every age, so a fleet that reports only some is raised by its fitted catch of all."""
        stock, years, catch = self._stock, self._years, np.zeros(self._years)
        for fleet, fishing in zip(stock.fleets, self._fishing, strict=True):
            raised: Floats | float = 1.0
            if not (counted := fleet.covers(stock.ages)).all():
                other_deaths = self._total - fishing + natural_mortality[:, :years]
                each = stock.per_animal(fleet, stock.units.catch_measure)[:years]
                caught = numbers * fraction_caught(fishing, other_deaths) * each
                raised = np.median(caught.sum(axis=-1) / np.maximum(caught @ counted, np.finfo(float).tiny), axis=0)
            catch += fleet.catch[:years] * raised
        return catch

    def fleets(self) -> Fleets:
        """Together, in their shares, they are the future's `Schedules`."""
        total = np.sum(self._pattern, axis=0)[:, 0]
        selectivity, shares, counted, level = [], [], [], []
        for own, recent in zip(self._fishing, self._pattern, strict=True):
            # A fleet that has stopped keeps the pattern of its last years, in case a projection starts it again.
            active = np.flatnonzero(own.any(axis=(0, 2)))[-self._recent_years :]
            pattern = recent[:, 0] if recent.any() else own[:, active].sum(axis=1) if len(active) else total
            by_ages = bool((pattern @ self._weights).all())
            scale = pattern @ self._weights if by_ages else pattern.max(axis=-1)
            selectivity.append(pattern / scale[:, None])
            shares.append(scale * recent.any())
            level.append(self._weights * by_ages)
            at_peak = np.take_along_axis(selectivity[-1], total.argmax(axis=-1)[:, None], axis=-1).mean()
            counted.append(float(by_ages) if self._weights.any() else at_peak)
        discard_share, landed_weight, discard_weight = np.stack([self._weighed(f) for f in self._stock.fleets], axis=1)
        return Fleets(
            names=tuple(fleet.name for fleet in self._stock.fleets),
            selectivity=_compact(np.stack(selectivity, axis=1)),
            discard_share=discard_share[None],
            landed_weight=landed_weight[None],
            discard_weight=discard_weight[None],
            shares=_compact(np.stack(shares, axis=1)),
            counted=np.array(counted),
            level=np.array(level),
        )

    def _lately(self, by_year: Floats) -> Floats:
        return by_year[self._recent].mean(axis=0)

    def _weighed(self, fleet: Fleet) -> Floats:
        """The share discarded, and the weights of a landed and a discarded animal that keep the recent mean catch."""
        whole, landed = self._lately(fleet.weight), self._lately(fleet.landed_weight)
        share = self._lately(fleet.discards.share) if fleet.discards else np.zeros(len(whole))
        return np.array(
            [
                share,
                np.divide(landed, 1 - share, out=whole.copy(), where=share < 1),
                np.divide(whole - landed, share, out=whole.copy(), where=share > 0),
            ]
        )

    def _of_catch(self, shares: list[Floats], years_of: Callable[[Floats], Floats]) -> dict[str, Floats]:
        """The fleets' weights at age, in proportion to their F. The floor shares an unfished age equally."""
        floored = [share + 1e-300 if len(shares) > 1 else np.ones((1, 1, 1)) for share in shares]
        pairs = list(zip(floored, self._stock.fleets, strict=True))
        return {
            name: sum(share * years_of(getattr(fleet, own)) for share, fleet in pairs) / np.sum(floored, axis=0)
            for name, own in (("catch_weight", "weight"), ("landed_weight", "landed_weight"))
        }


def _compact(by_draw: Floats) -> Floats:
    return by_draw[:1] if np.allclose(by_draw, by_draw[:1], rtol=1e-13, atol=0) else by_draw
