"""Numbers and F at age from the catch, in Numba. Arrays are (year, age, value and derivatives), as in `equations`."""

import math

import numpy as np

from assess.biology.arrays import Floats
from assess.models.vpa.equations import add, anchor, chain, divide, kernel, log_sum, scale, trace_back
from assess.models.vpa.plan import (
    ANCHORED,
    CARRIED,
    HEINCKE,
    LAST_FISHED,
    OLDEST,
    OLDEST_RATIO,
    POPE,
    RULE_IN_LAST_YEAR,
    TERMINAL_F,
    TRACED,
    Plan,
)

# For a catch at an age whose partial recruitment is zero; the NOAA toolbox's value.
_SMALLEST_F = 1e-4
_MAX_ITERATIONS = 1000
_TOLERANCE = 1e-11


@kernel
def reconstruct(point: Floats, plan: Plan, width: int) -> tuple[Floats, Floats, Floats]:
    """Log numbers, F and M, with the year after the last catch, which repeats the last F.

    point: the logs of the estimated survivors or of the terminal F, and then of the levels of M.
    width: 1 for values alone, or 1 + len(point) for derivatives too.
    """
    years, ages = plan.catch.shape
    log_numbers, fishing = np.zeros((years + 1, ages, width)), np.zeros((years + 1, ages, width))
    natural, partial = np.zeros((years + 1, ages, width)), np.zeros((ages, width))
    logs, values = np.zeros((len(point), width)), np.zeros((len(point), width))
    for i in range(len(point)):
        logs[i, 0], values[i, 0] = point[i], math.exp(point[i])
        if width > 1:
            logs[i, 1 + i], values[i, 1 + i] = 1.0, values[i, 0]
    used = int(plan.options[TERMINAL_F])
    for age in range(ages):
        partial[age, 0] = plan.partial_recruitment[age]
        if plan.role[years, age] == TRACED:
            add(log_numbers[years, age], 1.0, logs[used])
            used += 1
    for year in range(years + 1):
        for age in range(ages):
            level = used + int(plan.mortality_group[year, age])
            scale(natural[year, age], plan.mortality_pattern[year, age], values[level])

    first = 0
    while first < years and not plan.vulnerability_years[first]:
        first += 1
    settled = first == years
    for _ in range(_MAX_ITERATIONS):
        oldest_f = _backward(log_numbers, fishing, natural, partial, values[0], plan, 0 if settled else first)
        if settled:
            _forward(log_numbers, fishing, natural, oldest_f, plan)
            break
        settled = _update_partial_recruitment(partial, fishing, plan) < _TOLERANCE
    else:
        log_numbers.fill(np.nan)
    for age in range(ages):
        scale(fishing[years, age], 1.0, fishing[years - 1, age])
    return log_numbers, fishing, natural


@kernel
def _update_partial_recruitment(partial: Floats, fishing: Floats, plan: Plan) -> float:
    """Set it to recent F at age over recent F on the full ages, and return the largest change."""
    sums, full, new = np.zeros(partial.shape), np.zeros(partial.shape[1]), np.zeros(partial.shape[1])
    for year in range(len(plan.catch)):
        if plan.vulnerability_years[year]:
            for age in range(len(partial)):
                add(sums[age], 1.0, fishing[year, age])
    count = 0.0
    for age in range(len(partial)):
        add(full, plan.full_ages[age], sums[age])
        count += plan.full_ages[age]
    scale(full, 1 / count, full)
    change = 0.0
    for age in range(len(partial)):
        divide(new, sums[age], full)
        for i in range(len(new)):
            change = max(change, abs(new[i] - partial[age, i]))
            partial[age, i] = new[i]
    return change


@kernel
def _backward(
    log_numbers: Floats, fishing: Floats, natural: Floats, partial: Floats, terminal_f: Floats, plan: Plan, first: int
) -> Floats:
    """Fill in all that is traced or anchored, back to year `first`. Returns that year's F on the oldest true age."""
    catch, role, options, full_ages = plan.catch, plan.role, plan.options, plan.full_ages
    oldest, last, width = int(options[OLDEST]), int(options[LAST_FISHED]), len(terminal_f)
    level, oldest_f, top, bottom = np.zeros(width), np.zeros(width), np.zeros(width), np.zeros(width)
    # A year with no catch from a traced cohort keeps the level of the year after; failing that, F is M.
    scale(level, 1.0, terminal_f if options[TERMINAL_F] else natural[last, oldest])
    for year in range(len(catch) - 1, first - 1, -1):
        n, f, m, later = log_numbers[year], fishing[year], natural[year], log_numbers[year + 1]
        for age in range(oldest):
            if role[year, age] == TRACED:
                trace_back(n[age], f[age], catch[year, age], later[age + 1], m[age], options[POPE] > 0)
        for any_age in (False, True):
            top.fill(0.0)
            bottom.fill(0.0)
            for age in range(oldest):
                if role[year, age] == TRACED and (any_age or full_ages[age] > 0):
                    add(top, 1.0, f[age])
                    add(bottom, 1.0, partial[age])
            if top[0] > 0 and bottom[0] > 0:
                divide(level, top, bottom)
                break
        for age in range(oldest):
            if role[year, age] == ANCHORED:
                _assumed_f(f[age], level, partial[age])
                anchor(n[age], catch[year, age], f[age], m[age])
        by_rule = year != last or options[RULE_IN_LAST_YEAR] > 0
        if by_rule and _mean_f(oldest_f, n, f, m, role[year], plan.reference_ages, options[HEINCKE] > 0, top, bottom):
            scale(oldest_f, options[OLDEST_RATIO], oldest_f)
        else:
            _assumed_f(oldest_f, level, partial[oldest])
        for age in range(oldest, len(n)):
            if role[year, age] == ANCHORED:
                scale(f[age], plan.plus_group_ratio[year] if age > oldest else 1.0, oldest_f)
                anchor(n[age], catch[year, age], f[age], m[age])
    return oldest_f


@kernel
def _assumed_f(out: Floats, level: Floats, partial: Floats) -> None:
    if partial[0] > 0:
        chain(out, level[0] * partial[0], partial[0], level, level[0], partial)
    else:
        chain(out, _SMALLEST_F, 0.0, level, 0.0, partial)


@kernel
def _mean_f(
    out: Floats, n: Floats, f: Floats, m: Floats, role: Floats, ages: Floats, heincke: bool, top: Floats, bottom: Floats
) -> bool:
    """One year's F over `ages`, if they were fished. `top` and `bottom` are working space."""
    top.fill(0.0)
    bottom.fill(0.0)
    fished = False
    for age in range(len(n)):
        if not ages[age] or role[age] == CARRIED:
            continue
        fished = fished or f[age, 0] > 0
        if heincke:
            # Those that would survive without fishing, over those that do.
            unfished = math.exp(n[age, 0] - m[age, 0])
            alive = unfished * math.exp(-f[age, 0])
            chain(out, unfished, unfished, n[age], -unfished, m[age])
            add(top, 1.0, out)
            chain(out, alive, alive / unfished, out, -alive, f[age])
            add(bottom, 1.0, out)
        else:
            add(top, 1.0, f[age])
            bottom[0] += 1
    if fished and heincke:
        chain(out, math.log(top[0] / bottom[0]), 1 / top[0], top, -1 / bottom[0], bottom)
    elif fished:
        divide(out, top, bottom)
    return fished


@kernel
def _forward(log_numbers: Floats, fishing: Floats, natural: Floats, first_oldest_f: Floats, plan: Plan) -> None:
    """Fill in all that is carried. A cohort never caught starts at the mean recruitment, or at a steady state."""
    years, ages, width = log_numbers.shape
    typical, alive, stayed, count = np.zeros(width), np.zeros(width), np.zeros(width), 0.0
    for year in range(years - 1):
        add(typical, plan.recruitment_years[year], log_numbers[year, 0])
        count += plan.recruitment_years[year]
    for year in range(years):
        before = max(year - 1, 0)
        for age in range(ages):
            if plan.role[year, age] != CARRIED:
                continue
            if age == 0:
                scale(log_numbers[year, 0], 1 / count, typical)
                continue
            for i in range(width):
                alive[i] = log_numbers[before, age - 1, i] - fishing[before, age - 1, i] - natural[before, age - 1, i]
                stayed[i] = log_numbers[before, age, i] - fishing[before, age, i] - natural[before, age, i]
            if age <= plan.options[OLDEST]:
                scale(log_numbers[year, age], 1.0, alive)
            elif year > 0:
                log_sum(log_numbers[year, age], alive, stayed)
            else:
                scale(stayed, plan.plus_group_ratio[0], first_oldest_f)
                add(stayed, 1.0, natural[0, age])
                total = stayed[0]
                value = alive[0] - math.log(-math.expm1(-total))
                chain(log_numbers[0, age], value, 1.0, alive, -1 / math.expm1(total), stayed)
