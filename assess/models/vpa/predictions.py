"""What the indices see of a reconstruction, in Numba: the one calculation behind NUTS and least squares."""

import math

import numpy as np

from assess.biology.arrays import Floats
from assess.models.vpa.cohorts import reconstruct
from assess.models.vpa.equations import kernel, mean_survival
from assess.models.vpa.plan import Plan
from assess.models.vpa.series import AVERAGE, SPAWNING, Sightings


@kernel
def log_available(points: Floats, plan: Plan, sightings: Sightings, width: int) -> Floats:
    """The log of each index before catchability; (point, sighting, value and derivatives)."""
    out = np.zeros((len(points), len(sightings.year), width))
    years, timings, seen, pattern_years, share, fishing_before, natural_before = sightings
    for which in range(len(points)):
        log_numbers, fishing, natural = reconstruct(points[which], plan, width)
        for row in range(len(years)):
            year, like, timing = int(years[row]), int(pattern_years[row]), timings[row]
            total, peak = 0.0, 0
            for age in range(seen.shape[1]):
                selected = share[row, age] * fishing[like, age, 0] if like >= 0 else 1.0
                if like >= 0 and selected > share[row, peak] * fishing[like, peak, 0]:
                    peak = age
                if seen[row, age] == 0 or selected == 0:
                    continue
                mortality = fishing[year, age, 0] + natural[year, age, 0]
                log_alive, slope = mean_survival(mortality) if timing == AVERAGE else (-timing * mortality, -timing)
                if timing == SPAWNING:
                    log_alive = -fishing_before[row, age] * fishing[year, age, 0]
                    log_alive -= natural_before[row, age] * natural[year, age, 0]
                part = selected * seen[row, age] * math.exp(log_numbers[year, age, 0] + log_alive)
                total += part
                for i in range(1, width):
                    if timing == SPAWNING:
                        change = -fishing_before[row, age] * fishing[year, age, i]
                        change -= natural_before[row, age] * natural[year, age, i]
                    else:
                        change = slope * (fishing[year, age, i] + natural[year, age, i])
                    out[which, row, i] += part * (log_numbers[year, age, i] + change)
                    if like >= 0:
                        out[which, row, i] += part * fishing[like, age, i] / fishing[like, age, 0]
            out[which, row, 0] = math.log(total)
            for i in range(1, width):
                out[which, row, i] /= total
            if like >= 0:
                out[which, row, 0] -= math.log(share[row, peak] * fishing[like, peak, 0])
                for i in range(1, width):
                    out[which, row, i] -= fishing[like, peak, i] / fishing[like, peak, 0]
    return out


@kernel
def numbers_and_fishing(points: Floats, plan: Plan) -> tuple[Floats, Floats]:
    """Each by (point, year, age), with the year after the last catch."""
    years, ages = plan.role.shape
    numbers, fishing = np.empty((len(points), years, ages)), np.empty((len(points), years, ages))
    for which in range(len(points)):
        # As a variable, the width shares the code that `log_available` compiled.
        log_numbers, rates, _ = reconstruct(points[which], plan, np.int64(1))  # type: ignore[arg-type]
        for year in range(years):
            for age in range(ages):
                numbers[which, year, age] = math.exp(log_numbers[year, age, 0])
                fishing[which, year, age] = rates[year, age, 0]
    return numbers, fishing
