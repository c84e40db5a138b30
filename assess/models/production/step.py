"""A year's change in log depletion, with its derivatives, in Numba. `biology.production` has the same in NumPy."""

import math

from assess.biology.production import EASED_LOSS, MOST_LOST, MOST_TAKEN, exponent_for
from assess.jit import cached_njit

POWER, THRESHOLD, DEPENSATORY = range(3)
# Past this share of what is available, a catch is ever less likely, so that the sampler meets a slope and not a wall.
HEAVY_CATCH, HEAVY_CATCH_SD = 0.7, 0.085
# Past this share, the guide's step goes on in a straight line.
_GUIDED_SHARE = 0.7

jit = cached_njit(error_model="numpy")
_exponent_for = jit(exponent_for)


@jit
def _per_capita(form: int, x: float, depletion: float, shape: float) -> tuple[float, float, float]:
    """At an r of 1 and a log depletion of `x`; and its slopes in `x` and `shape`."""
    if form == THRESHOLD:
        if depletion <= shape:
            return 0.0, 0.0, 0.0
        scaled = (1 - depletion) / (1 - shape)
        return (
            (1 - shape / depletion) * scaled,
            (shape / depletion - depletion) / (1 - shape),
            -scaled * scaled / depletion,
        )
    if form == DEPENSATORY:
        relative = depletion / shape
        return (
            (relative - 1) * (1 - depletion),
            relative * (1 + shape - 2 * depletion),
            -relative * (1 - depletion) / shape,
        )
    bend = shape - 1
    if abs(bend * x) < 1e-5:
        return -x * (1 + bend * x / 2), -(1 + bend * x), -x * x / 2
    power = depletion if bend == 1 else math.exp(bend * x)
    return (1 - power) / bend, -power, -(x * power + (1 - power) / bend) / bend


@jit
def coefficients(form: int, stated_shape: float, by_f_msy: bool) -> tuple[float, float]:
    """The curve's `shape`, and its r over the stated rate, from B_MSY / K or the threshold."""
    shape, peak = stated_shape, (1 + stated_shape) / 2
    if form == POWER:
        shape, peak = (2.0 if stated_shape == 0.5 else _exponent_for(stated_shape)), stated_shape
    elif form == DEPENSATORY:
        peak = (1 + shape + math.sqrt(1 - shape + shape * shape)) / 3
    return shape, 1 / _per_capita(form, math.log(peak), peak, shape)[0] if by_f_msy else 1.0


@jit
def step(
    form: int, x: float, catch: float, rate: float, shape: float, guide: bool
) -> tuple[float, float, float, float, float, float, float, float, float, float]:
    """Next year's log depletion before process error, and its slopes in `x`, `catch`, `rate` and `shape`; then the
    log density of so heavy a catch, and its slopes in the same.

    catch: over the capacity.
    guide: smooth however heavy the catch, and with no such density.
    """
    depletion = math.exp(x)
    unit, by_x, by_shape = _per_capita(form, x, depletion, shape)
    growth = rate * unit
    factor, eased = 1 + growth, 1.0
    if growth < -EASED_LOSS:
        eased = math.exp((growth + EASED_LOSS) / (MOST_LOST - EASED_LOSS))
        factor = 1 - MOST_LOST + (MOST_LOST - EASED_LOSS) * eased
    available, eased = depletion * factor, eased / factor
    # These are the slopes of the log of what is available.
    in_x, in_rate, in_shape = 1 + eased * rate * by_x, eased * unit, eased * rate * by_shape
    share, density, push, by_catch = catch / available, 0.0, 0.0, 0.0
    if share < (_GUIDED_SHARE if guide else MOST_TAKEN):
        after, gain, in_catch = math.log(available - catch), 1 / (1 - share), -1 / (available - catch)
    elif guide:
        odds = _GUIDED_SHARE / (1 - _GUIDED_SHARE)
        after = math.log(available * (1 - _GUIDED_SHARE)) - odds * math.log(share / _GUIDED_SHARE)
        gain, in_catch = 1 + odds, -odds / catch
    else:
        after, gain, in_catch = math.log(available * (1 - MOST_TAKEN)), 1.0, 0.0
    if share > HEAVY_CATCH and not guide:
        excess = math.log(share / HEAVY_CATCH) / HEAVY_CATCH_SD
        density, push = -0.5 * excess * excess, excess / HEAVY_CATCH_SD
        by_catch = -push / catch
    return (
        *(after, gain * in_x, in_catch, gain * in_rate, gain * in_shape),
        *(density, push * in_x, by_catch, push * in_rate, push * in_shape),
    )
