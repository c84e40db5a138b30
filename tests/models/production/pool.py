"""Simulated stocks of one pool of biomass, from the textbook equations and nothing of the package's."""

import numpy as np

CAPACITY = 1000.0
# Production at a biomass, and its MSY, B_MSY and F_MSY, worked by hand.
CURVES = {
    "schaefer": (lambda b: 0.4 * b * (1 - b / 1000), 100, 500, 0.2),
    "fox": (lambda b: 0.25 * b * np.log(1000 / b), 91.96986, 367.87944, 0.25),
    "pella_tomlinson": (lambda b: 0.6 / 2 * b * (1 - (b / 1000) ** 2), 115.47005, 577.35027, 0.2),
    # Zheng's eq. 5.3, with m = 90 and T = 100; and 5.7, with r = 0.06 and T = 125.
    "threshold": (lambda b: (b > 100) * (360 / 900 * (b - 100) - 360 / 900**2 * (b - 100) ** 2), 90, 550, 0.1636364),
    "depensatory": (lambda b: 0.06 * b * (b / 125 - 1) * (1 - b / 1000), 58.00976, 689.57643, 0.0841238),
}


def simulate(form, seed, years=40, process_sd=0.08, observation_sd=0.15):
    """Fished down and left to recover. Returns biomass, catch and a survey."""
    rng, (production, _, _, f_msy) = np.random.default_rng(seed), CURVES[form]
    rates = f_msy * np.interp(np.linspace(0, 1, years), [0, 0.3, 0.5, 0.6, 1], [0.2, 1.8, 1.8, 0.3, 0.7])
    errors = np.exp(rng.normal(-(process_sd**2) / 2, process_sd, years))
    biomass = [0.9 * CAPACITY * errors[0]]
    for rate, error in zip(rates, errors[1:], strict=False):
        biomass.append((biomass[-1] * (1 - rate) + production(biomass[-1])) * error)
    biomass = np.array(biomass)
    return biomass, rates * biomass, 0.01 * biomass * np.exp(rng.normal(0, observation_sd, years))


def write(path, columns, first_year=1981):
    """A CSV of these columns by year; NaN is a blank."""
    rows = zip(*columns.values(), strict=True)
    lines = [",".join(["year", *columns])]
    lines += [",".join(str(x).replace("nan", "") for x in (year, *row)) for year, row in enumerate(rows, first_year)]
    path.write_text("\n".join(lines) + "\n")
    return path
