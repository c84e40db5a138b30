"""Simulated spawners and recruits, and the curves as the literature writes them, sharing no code with the package."""

import numpy as np

from assess.stock.pairs import PairedStocks, Pairs

EQUATIONS = {
    "ricker": lambda s, a, b: a * s * np.exp(-b * s),
    "beverton_holt": lambda s, a, b: a * s / (b + s),
    "deriso": lambda s, a, b, g: a * s * (1 - b * g * s) ** (1 / g),
    "shepherd": lambda s, a, k, b: a * s / (1 + (s / k) ** b),
    "cushing": lambda s, a, b: a * s**b,
    "hockey_stick": lambda s, a, b: a * np.minimum(s, b),
    "constant": lambda s, a: a + 0 * s,
    "depensatory": lambda s, a, b, d: a * s**d / (b**d + s**d),
}


def simulated(seed, count=30, curve=lambda s: 4 * s * np.exp(-s / 300), sd=0.4, rho=0.0, spread=0.8, **more):
    """`curve` is median recruitment."""
    rng = np.random.default_rng(seed)
    spawners, errors = 200 * np.exp(spread * rng.standard_normal(count)), sd * rng.standard_normal(count)
    for year in range(1, count):
        errors[year] = rho * errors[year - 1] + np.sqrt(1 - rho**2) * errors[year]
    plain = {
        "name": f"simulated {seed}",
        "years": 1950 + np.arange(count),
        "spawners": spawners,
        "recruits": curve(spawners) * np.exp(errors),
        "spawners_cv": np.zeros(count),
        "recruits_cv": np.zeros(count),
    }
    return Pairs(**plain | more)


def table(*stocks):
    return PairedStocks(stocks=stocks)


def write(path, *stocks, header="stock,year,ssb (t),recruits (thousands)"):
    rows = [
        f"{each.name},{year},{spawners:.8g},{recruits:.8g}"
        for each in stocks
        for year, spawners, recruits in zip(each.years, each.spawners, each.recruits, strict=True)
    ]
    path.write_text("\n".join([header, *rows]) + "\n")
    return path


def posterior(fit, name, stock=0):
    return fit.draws["posterior"][name].values[..., stock].ravel()
