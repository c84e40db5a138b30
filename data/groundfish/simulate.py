"""Simulates the groundfish example, sharing no code with the package: `python simulate.py` writes it again."""

from pathlib import Path

import numpy as np

YEARS, AGES = np.arange(1991, 2026), np.arange(1, 9)
NATURAL_MORTALITY = np.array([0.45, 0.3, 0.25, 0.2, 0.2, 0.2, 0.2, 0.2])
MATURITY = np.array([0, 0.15, 0.55, 0.9, 1, 1, 1, 1])
SPAWNING_TIME = 0.25
UNFISHED_RECRUITS, STEEPNESS, RECRUITMENT_SD, AUTOCORRELATION = 20_000, 0.75, 0.5, 0.3
MESH_CHANGE = 2008
# The share of the trawl's catch that is thrown back dead, and a discard's weight against its age's mean.
DISCARDED, DISCARD_WEIGHT = np.array([0.95, 0.5, 0.1, 0, 0, 0, 0, 0]), 0.9
CATCH_SD = 0.05
# Timing, catchability, ages at 50% and 95% selection, and the SD of the log total.
SURVEYS = {"spring": (0.3, 0.002, 1.8, 3.3, 0.25), "autumn": (0.8, 0.003, 1.2, 2.7, 0.3)}
# Fish from one haul are alike, so a sample is worth less than its size: these are its size and its Dirichlet's.
SAMPLES = {"trawl": (2000, 200), "gillnet": (800, 100), "spring": (600, 100), "autumn": (600, 80)}
HEADER = "# Simulated by simulate.py. Not observations of any real stock."


def logistic(age_50: float, age_95: float) -> np.ndarray:
    return 1 / (1 + 19 ** ((age_50 - AGES) / (age_95 - age_50)))


def weight(time: float) -> np.ndarray:
    """In kg, at this share of the year."""
    return (7 * (1 - np.exp(-0.25 * (AGES + time + 0.3))) ** 3).round(3)


def fishing(rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Overfished until a larger mesh and lower quotas rebuild it; by (year, age)."""
    trawl = np.interp(YEARS, [1991, 2000, 2006, 2013, 2025], [0.25, 0.6, 0.65, 0.2, 0.16])
    gillnet = np.interp(YEARS, [1991, 2003, 2012, 2025], [0.05, 0.15, 0.07, 0.08])
    mesh = np.where(YEARS[:, None] < MESH_CHANGE, logistic(2.2, 3.7), logistic(3.1, 4.6))
    dome = np.exp(-0.5 * ((AGES - 5) / np.where(AGES < 5, 1.2, 3.5)) ** 2)
    return {
        "trawl": (trawl * rng.lognormal(0, 0.15, len(YEARS)))[:, None] * mesh,
        "gillnet": (gillnet * rng.lognormal(0, 0.2, len(YEARS)))[:, None] * dome,
    }


def history(total: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Thousands at age and SSB in tonnes, after forty years at the first year's mortality."""
    alive = np.exp(NATURAL_MORTALITY - NATURAL_MORTALITY.cumsum())
    alive[-1] /= 1 - np.exp(-NATURAL_MORTALITY[-1])
    mature = MATURITY * weight(SPAWNING_TIME)
    unfished = UNFISHED_RECRUITS * alive * np.exp(-SPAWNING_TIME * NATURAL_MORTALITY) @ mature
    numbers, ssb, anomaly = [UNFISHED_RECRUITS * alive], [], 0.0
    for z in [*[total[0]] * 40, *total]:
        ssb.append(numbers[-1] * np.exp(-SPAWNING_TIME * z) @ mature)
        anomaly = AUTOCORRELATION * anomaly + rng.normal(0, RECRUITMENT_SD * np.sqrt(1 - AUTOCORRELATION**2))
        mean = (
            4 * STEEPNESS * UNFISHED_RECRUITS * ssb[-1] / (unfished * (1 - STEEPNESS) + ssb[-1] * (5 * STEEPNESS - 1))
        )
        left = numbers[-1] * np.exp(-z)
        numbers.append(np.array([mean * np.exp(anomaly - RECRUITMENT_SD**2 / 2), *left[:-2], left[-2:].sum()]))
    return np.array(numbers[40:-1]), np.array(ssb[40:])


def observed(name: str, true: np.ndarray, counts: np.ndarray, sd: float, rng: np.random.Generator) -> np.ndarray:
    """Each year's sampled ages, raised to a total with lognormal error."""
    size, concentration = SAMPLES[name]
    sample = np.array([rng.multinomial(size, rng.dirichlet(concentration * row / row.sum())) for row in true])
    return sample * (true @ counts * rng.lognormal(0, sd, len(YEARS)) / (sample @ counts))[:, None]


def write(path: Path, columns: list[str], rows: list[list[object]]) -> None:
    lines = [",".join(f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([HEADER, ",".join(columns), *lines]) + "\n", "utf-8")


def simulate(folder: Path, seed: int = 1) -> None:
    """Writes the data in `folder`/tables, and the truth in `folder`/true-stock.csv."""
    rng, labels = np.random.default_rng(seed), [*map(str, AGES[:-1]), f"{AGES[-1]}+"]
    fleets = fishing(rng)
    total = NATURAL_MORTALITY + sum(fleets.values())
    numbers, ssb = history(total, rng)

    def by_year(name: str, values: np.ndarray, **constant: object) -> None:
        rows = [[year, *constant.values(), *row] for year, row in zip(YEARS, values, strict=True)]
        write(folder / "tables" / f"{name}.csv", ["year", *constant, *labels], rows)

    for name, rate in fleets.items():
        caught = observed(name, numbers * rate / total * (1 - np.exp(-total)), weight(0.5), CATCH_SD, rng)
        discarded = caught * DISCARDED * (name == "trawl")
        by_year(f"landings_{name}", caught - discarded, unit="thousands", sample_size=SAMPLES[name][0])
        if discarded.any():
            by_year(f"discards_{name}", discarded, unit="thousands")
    for name, (timing, catchability, age_50, age_95, sd) in SURVEYS.items():
        seen = catchability * logistic(age_50, age_95) * numbers * np.exp(-timing * total)
        index = observed(name, seen, np.ones(len(AGES)), sd, rng)
        by_year(f"survey_{name}", index, unit="n/tow", timing=timing, sample_size=SAMPLES[name][0])
    for name, values in {
        "natural_mortality": NATURAL_MORTALITY,
        "maturity": MATURITY,
        "stock_weight (kg)": weight(0),
        "spawning_weight (kg)": weight(SPAWNING_TIME),
        "catch_weight (kg)": weight(0.5),
        "discard_weight_trawl (kg)": DISCARD_WEIGHT * weight(0.5),
        "spawning_time": np.full(len(AGES), SPAWNING_TIME),
    }.items():
        quantity, _, unit = name.removesuffix(")").partition(" (")
        rows = [[age, float(value), *[unit] * bool(unit)] for age, value in zip(labels, values, strict=True)]
        write(folder / "tables" / f"{quantity}.csv", ["age", "value", *["unit"] * bool(unit)], rows)
    mean_f = sum(fleets.values())[:, 3:7].mean(axis=1)
    write(
        folder / "true-stock.csv",
        ["year", "numbers (thousands)", "biomass (t)", "ssb (t)", "recruits (thousands)", "fishing_mortality"],
        list(map(list, zip(YEARS, numbers.sum(axis=1), numbers @ weight(0), ssb, numbers[:, 0], mean_f, strict=True))),
    )


if __name__ == "__main__":
    simulate(Path(__file__).parent)
