"""What one set of parameters expects of each observation. NumPy and PyTensor both run this."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from assess.biology import lengths as formulae
from assess.biology.arrays import Floats, Tensor
from assess.models.length.program import Program
from assess.models.length.spec import LengthSpec
from assess.stock.length_life import OF_SELECTIVITY
from assess.stock.length_stock import LengthIndex, LengthSamples
from assess.stock.observations import FISHERY

# Each cell expects this share of its sample besides, so that one stray animal cannot outweigh the rest.
STRAY = 1e-5


def life_names(spec: LengthSpec) -> dict[str, str]:
    """The model's name for each of the life history's parameters."""
    return {name: f"{name}[{spec.curves[FISHERY]}]" if name in OF_SELECTIVITY else name for name in spec.life.varying}


def by_sex(spec: LengthSpec, samples: LengthSamples) -> np.ndarray:
    return samples.sexed & (spec.life.sex_change != "none")


def observed_shares(spec: LengthSpec, samples: LengthSamples) -> Floats:
    """By (sample, 2 × bin): males and then females; or all and then NaN."""
    pooled = np.stack([samples.shares.sum(axis=1), np.full(samples.shares[:, 0].shape, np.nan)], axis=1)
    return np.where(by_sex(spec, samples)[:, None, None], samples.shares, pooled).reshape(len(pooled), -1)


class Layout:
    """The program that a model runs, and where each observation is among its results.

    curves: the series whose selectivity is in each row, the fishery's first.
    """

    def __init__(self, spec: LengthSpec) -> None:
        stock, life = spec.stock, spec.life
        self.program = program = Program(life, len(stock.years), spec.fished_before)
        self.curves = list(dict.fromkeys(name for name in spec.curves.values() if name))
        curve = {series: self.curves.index(name) if name else -1 for series, name in spec.curves.items()}
        every, years = range(len(stock.years) + 1), range(1, len(stock.years) + 1)
        self.catch = program.see(years, [None] * len(years), "all")
        self.mothers = program.see(every, [life.spawning_time] * len(every), "mature females", decided=life.mating)
        self.males, self.females = (
            program.see(every, [life.mating] * len(every), who) for who in ("mature males", "mature females")
        )
        self.indices, self.lengths = {}, {}
        for index in stock.indices:
            # A year with no value is seen at the time of the nearest that has one.
            surveyed = np.flatnonzero(np.isfinite(index.timing))
            nearest = surveyed[np.abs(surveyed - np.arange(len(years))[:, None]).argmin(axis=1)]
            self.indices[index.name] = program.see(years, index.timing[nearest].tolist(), "all", curve[index.name])
        for samples in stock.samples:
            places = []
            for year, time, sexed in zip(
                samples.years - stock.years[0] + 1, samples.timing, by_sex(spec, samples), strict=True
            ):
                when, own = ([None], -1) if np.isnan(time) else ([float(time)], curve[samples.name])
                places += [
                    program.see([year], when, who, own)
                    for who in (("males", "females") if sexed else ("all", "nobody"))
                ]
            self.lengths[samples.name] = slice(places[0].start, places[-1].stop)
        self.arrays = program.finish()


class Expected:
    """values: by the model's names.

    series: `recruits` and `recruit_lengths` by cohort, as in `Program`; `fishing` and `natural` by year; and the
        unfished stock's natural mortality, `baseline`.
    run: takes the varying arguments of `kernel.forward`, and gives its first result.
    """

    def __init__(
        self,
        spec: LengthSpec,
        layout: Layout,
        values: Any,
        series: Mapping[str, Tensor],
        run: Callable[..., Tensor],
        xp: Any = np,
    ) -> None:
        self._spec, self._layout, self._values, self._xp = spec, layout, values, xp
        life, program, lengths = spec.life, layout.program, spec.life.lengths
        # Everything is linear in the recruits, so the unfished one's spread within and between years can be pooled.
        unfished = np.arange(len(spec.stock.years) + len(life.ages))[:, None] == 0
        sd = xp.sqrt(values["recruit_length_sd"] ** 2 + unfished * values["recruit_length_variation"] ** 2)
        mean = xp.concatenate([values["recruit_length"] * np.ones(1), series["recruit_lengths"]])
        entrants = xp.concatenate([np.ones(1), series["recruits"]])[:, None] * formulae.normal_shares(
            lengths, mean[:, None], sd, xp
        )
        growth = values["asymptotic_length"], values["growth_rate"], values["growth_sd"]
        means, spreads = formulae.moves(lengths, *growth, np.array(program.growth_shares)[:, None], xp)
        length_50, slope = (
            xp.stack([values[f"{name}[{curve}]"] for curve in layout.curves])[:, None] for name in OF_SELECTIVITY
        )
        self._seen = run(
            entrants,
            means,
            spreads[:, 0],
            xp.concatenate([np.zeros(1), series["fishing"]]),
            xp.concatenate([series["baseline"] * np.ones(1), series["natural"]]),
            xp.concatenate([formulae.ogive(lengths, length_50, slope, xp), np.ones((1, len(lengths)))]),
            xp.stack([life.changed(values, *moment, xp) for moment in program.moments]),
        )
        self._totals = {"biomass": self._seen @ life.weight, "numbers": self._seen @ np.ones(len(lengths))}

    def catch(self) -> Tensor:
        """By year."""
        return self._totals["biomass"][self._layout.catch]

    def index(self, index: LengthIndex) -> Tensor:
        """By year."""
        return (
            self._values[f"catchability[{index.name}]"] * self._totals[index.measure][self._layout.indices[index.name]]
        )

    def ssb(self) -> Tensor:
        """Of one unfished recruit, and then by year."""
        life, layout = self._spec.life, self._layout
        ssb = self._totals["biomass"][layout.mothers] / life.spawning_interval
        if life.sex_ratio == "ignored":
            return ssb
        males, females = (self._totals[life.sex_ratio][own] for own in (layout.males, layout.females))
        return ssb * formulae.mated_share(males, females / life.spawning_interval, self._xp)

    def lengths(self, samples: LengthSamples) -> Tensor:
        """In proportion to `observed_shares`, with zero for its NaN."""
        binned = self._seen[self._layout.lengths[samples.name]] @ _overlap(self._spec.life.lengths, samples.edges)
        return binned.reshape((len(samples.years), 2 * len(samples.middles)))


def _overlap(lengths: Floats, edges: Floats) -> Floats:
    """The share of each of the model's bins (row) that is in each of the data's (column)."""
    width = lengths[1] - lengths[0]
    under = np.clip((edges[1:-1] - lengths[:, None]) / width + 0.5, 0, 1)
    return np.diff(under, axis=1, prepend=0, append=1)
