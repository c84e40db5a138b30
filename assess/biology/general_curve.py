"""One formula that holds every stock–recruit curve, so that draws of different curves can be mixed in one array."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, xlogy

from assess.biology.arrays import Floats, Tensor


class GeneralCurve(NamedTuple):
    """log R = scale + power × log S − bend × log(1 + (S / e^knee)^sharpness) − decay × S.

    A curve has a `bend` or a `decay`, and not both. Each field is an array by draw, which is the last axis of any
    argument.
    """

    scale: Floats
    power: Floats
    bend: Floats
    sharpness: Floats
    knee: Floats
    decay: Floats

    def take(self, draws: Tensor) -> "GeneralCurve":
        return GeneralCurve(*(values[draws] for values in self))

    def log_recruits(self, log_spawners: Tensor) -> Floats:
        bent = self.bend * np.logaddexp(0, self.sharpness * (log_spawners - self.knee))
        return self.scale + self.power * log_spawners - bent - self.decay * np.exp(log_spawners)

    def recruits(self, spawners: Tensor) -> Floats:
        """With no spawners there are none, unless recruitment is constant."""
        some = np.exp(self.log_recruits(np.log(np.maximum(spawners, 1e-200))))
        return np.where((spawners > 0) | (self.power == 0), some, 0.0)

    def rescaled(self, spawners: Tensor, recruits: Tensor) -> "GeneralCurve":
        """The same curve, once spawners and recruits are multiplied by these."""
        shift = np.log(spawners)
        scale = self.scale + np.log(recruits) - self.power * shift
        return self._replace(scale=scale, knee=self.knee + shift, decay=self.decay / spawners)

    @property
    def log_best_survival(self) -> Floats:
        """Of the most recruits per spawner at any stock size. Under depensation that is not at the origin."""
        share = np.clip((self.power - 1) / np.maximum(self.bend * self.sharpness, 1e-300), 0, 1)
        at_peak = (self.power - 1) * self.knee + self.bend * (xlogy(share, share) + xlogy(1 - share, 1 - share))
        return np.where(self.power < 1, np.inf, self.scale + at_peak)

    def compensation(self, spawners_per_recruit: Floats) -> Floats:
        """Lifetime spawners per spawner as the stock vanishes. NaN if that is zero or has no limit."""
        return np.where(self.power == 1, np.exp(self.scale) * spawners_per_recruit, np.nan)

    def most_surplus(self, spawners_per_recruit: Floats) -> Floats:
        """The stock whose unfished offspring outweigh it by most. NaN if none, as with constant recruitment."""
        unfished = self.equilibrium(spawners_per_recruit)
        low, high, steps = 0 * unfished, unfished, np.linspace(0, 1, 17)[:, None]
        for _ in range(8):
            trials = low + steps * (high - low)
            best = (self.recruits(trials) * spawners_per_recruit - trials)[1:].argmax(axis=0) + 1
            low, high = [low + (best + side) / 16 * (high - low) for side in (-1, 1)]
        return np.where((unfished > 0) & (self.power > 0), (low + high) / 2, np.nan)

    def equilibrium(self, spawners_per_recruit: Floats) -> Floats:
        """The largest stock that just replaces itself; zero if none does."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            lifetime = np.log(spawners_per_recruit)
            viable = self.log_best_survival + lifetime > 0
            steep = self.bend * self.sharpness
            # Log replacement is concave in log S, so Newton's steps from its asymptote fall straight to the last root.
            at = (self.scale + lifetime + steep * self.knee) / (steep + 1 - self.power)
            bends = viable & (self.bend > 0)
            for _ in range(100):
                slope = self.power - 1 - steep * expit(self.sharpness * (at - self.knee))
                bent = self.bend * np.logaddexp(0, self.sharpness * (at - self.knee))
                step = np.where(bends & (slope < 0), (self.scale + lifetime + (self.power - 1) * at - bent) / slope, 0)
                at = at - step
                if not (np.abs(step) > 1e-12).any():
                    break
            found = np.where(self.decay > 0, (self.scale + lifetime) / self.decay, np.exp(np.minimum(at, 500)))
        return np.where(viable, found, 0.0)
