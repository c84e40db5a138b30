"""AGEPRO files of one simulated stock, with every recruitment model and option."""

import numpy as np

YEARS = 6


def rows(*lines):
    return "\n".join(line if isinstance(line, str) else "  ".join(f"{value:.10g}" for value in line) for line in lines)


def by_year(row, change):
    return [np.multiply(row, 1 + change * year) for year in range(YEARS)]


LOW, HIGH, LOW_SSB, HIGH_SSB = [900, 2500, 1400], [3000, 8000, 4200, 5100], [2, 3.5, 3], [6, 9, 7, 8]
PREDICTORS = rows([0.1, -0.3, 0.5, 1, -1, 0.2], [1, 2, 3, 2, 1, 0])
# Recruits are in thousands, and SSB is in thousands of tonnes.
MODELS = {
    1: rows([3, 2], [1000, 3000, 7000], [50, 100], [0.2, 0.45, 0.35], [0.1, 0.2, 0.7]),
    2: rows([4], HIGH, HIGH_SSB),
    3: rows([7], LOW + HIGH),
    4: rows([3, 4], LOW, LOW_SSB, HIGH, HIGH_SSB, [5.5]),
    5: rows([6000, 2, 0.3]),
    6: rows([1500, 0.12, 0.2]),
    7: rows([1800, 1.6, 4, 0.25]),
    8: rows([8.2, 0.5]),
    10: rows([6000, 2, 0.3], [0.6, -0.5]),
    11: rows([1500, 0.12, 0.2], [-0.4, 0.3]),
    12: rows([1800, 1.6, 4, 0.25], [0.7, 0.4]),
    13: rows([8.2, 0.3], [0.5, 0.6]),
    14: rows([7], LOW + HIGH),
    15: rows([3, 4], LOW, HIGH, [5.5]),
    16: rows([2, 90_000, 500], [100, 40], PREDICTORS),
    17: rows([2, 0.3, 6.3], [0.4, 0.1], PREDICTORS),
    18: rows([2, 4e6, 2500], [800, 300], PREDICTORS),
    19: rows([2, 0.3, 8], [0.4, 0.1], PREDICTORS),
    20: rows([5], [3000, 500, 9000, 4000, 2000]),
    21: rows([7], LOW + HIGH, [9]),
}
WEIGHT, SELECTIVITY = [0.1, 0.4, 0.8, 1.3, 2], [0.05, 0.4, 0.8, 0.9, 0.7]


def recruit(*models, chances=None):
    each = chances or [[1 / len(models)] * len(models)] * YEARS
    return rows([1000, 1000, 20], models, *each, *(MODELS[model] for model in models))


def general(simulations=2, fleets=1, models=1, discards=0, first_age=1):
    return rows([2021, 2020 + YEARS, first_age, first_age + 4, simulations, fleets, models, discards, 4321])


SECTIONS = {
    "CASEID": "A simulated stock",
    "GENERAL": general(),
    "BOOTSTRAP": rows([200, 1000], r"C:\Users\someone\runs\Stock.BSN"),
    "STOCK_WEIGHT": rows([0, 1], *by_year(WEIGHT, 0.02), [0.1] * 5),
    "SSB_WEIGHT": rows([-1, 0]),
    "MEAN_WEIGHT": rows([0, 0], np.multiply(WEIGHT, 1.2), [0.15] * 5),
    "CATCH_WEIGHT": rows([-3, 0]),
    "NATMORT": rows([0, 0], [0.5, 0.3, 0.2, 0.2, 0.2], [0.2] * 5),
    "BIOLOGICAL": rows([1], np.linspace(0.1, 0.6, YEARS), [0.25] * YEARS),
    "MATURITY": rows([0, 0], [0, 0.3, 0.9, 1, 1], [0.2, 0.2, 0.1, 0.05, 0]),
    "FISHERY": rows([0, 1], *by_year(SELECTIVITY, 0.02), [0.2] * 5),
    "RECRUIT": recruit(14),
    "HARVEST": rows([1, 0, 0, 2, 0, 0], [1500, 0.3, 0.3, 1200, 0.1, 0.5]),
}
DISCARDS = {
    "DISCARD": rows([0, 0], [0.9, 0.5, 0.1, 0, 0], [0.2] * 5),
    "DISC_WEIGHT": rows([0, 0], np.multiply(WEIGHT, 0.7), [0.1] * 5),
}
TWO_FLEETS = {
    "FISHERY": rows([0, 0], SELECTIVITY, [0.6, 1, 0.5, 0.2, 0.1], [0.2] * 5, [0.1] * 5),
    "CATCH_WEIGHT": rows([0, 0], WEIGHT, np.multiply(WEIGHT, 1.3), [0.1] * 5, [0.05] * 5),
    "HARVEST": rows([1, 0, 0, 2, 0, 0], [1100, 0.3, 0.2, 900, 0.1, 0.1], [400, 0.05, 0.2, 300, 0.1, 0.3]),
}


def write(folder, numbers=None, name="stock.inp", **changes):
    """A section set to None is left out."""
    rng = np.random.default_rng(1)
    typical = np.array([4000, 3000, 2000, 1200, 1500])
    np.savetxt(folder / "stock.bsn", typical * rng.lognormal(0, 0.25, (200, 5)) if numbers is None else numbers, "%.2f")
    sections = (f"[{keyword}]\n{text}\n" for keyword, text in (SECTIONS | changes).items() if text is not None)
    (folder / name).write_text("AGEPRO VERSION 4.0\n" + "".join(sections))
    return folder / name
