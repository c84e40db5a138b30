"""A life history set against the lengths that were measured: its units checked, and its grid chosen."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from assess.errors import InputError, require
from assess.stock.length_life import MISMATCH, LengthLifeHistory
from assess.stock.length_stock import LengthSamples

_MOST_BINS, _FEWEST_BINS = 50, 20


def settled_life(stated: LengthLifeHistory | None, samples: Mapping[Path, LengthSamples]) -> LengthLifeHistory:
    tops = {file: own.quantile(0.999) for file, own in samples.items()}
    low, high = (end(tops, key=tops.__getitem__) for end in (min, max))
    require(
        tops[high] < 2 * MISMATCH * tops[low],
        f"{low}: its lengths reach {tops[low]:.3g} mm, but those of {high.name} {tops[high]:.3g} mm. Is one in cm?",
    )
    top, life = tops[high], stated or _placeholder(tops[high], any(own.sexed.any() for own in samples.values()))
    if life.asymptotic_length and not 1 / MISMATCH < top / life.asymptotic_length < MISMATCH:
        raise InputError(
            f"{high}: its lengths reach {top:.3g} mm, but asymptotic_length is {life.asymptotic_length:g} mm. "
            "Is one in cm? A life history is always in mm."
        )
    reach = 1.15 * max(top, life.asymptotic_length or 0)
    width = life.bin_width or min(float(np.diff(own.edges).min()) for own in samples.values())
    if not life.bin_width:
        width *= np.ceil(reach / width / _MOST_BINS)
        width /= np.ceil(_FEWEST_BINS * width / reach)
        if life.recruit_length_sd:
            width /= np.ceil(width / life.recruit_length_sd / 2)
    # The grid's edges fall on the data's where they can.
    smallest = float(samples[high].edges[0] % width) if life.smallest_length is None else life.smallest_length
    largest = life.largest_length or smallest + width * np.ceil((reach - smallest) / width)
    require(largest >= top, f"{high}: its lengths reach {top:.3g} mm, beyond a largest_length of {largest:g} mm")
    life.check_weight(top)
    return replace(life, smallest_length=round(smallest, 9), largest_length=float(largest), bin_width=float(width))


def _placeholder(top: float, sexed: bool) -> LengthLifeHistory:
    """A shrimp if it is as small as one, by carapace length; and otherwise a fish."""
    return LengthLifeHistory(
        last_age=6,
        natural_mortality=0.6,
        weight_coefficient=6e-4 if top < 60 else 1e-5,
        maturity_age=2,
        sex_change="length" if sexed and top < 60 else "none",
        assumed=True,
    )
