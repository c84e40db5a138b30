"""Writes the simulated Kachemak Bay series: `python simulate.py [FOLDER [SEED]]`.

It follows the equations of Fu et al. (2000) on a fine grid of lengths, and shares no code with the package.
"""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
PUBLISHED = SimpleNamespace(**pd.read_csv(HERE / "published-parameters.csv", index_col="parameter")["value"])
YEARS = np.arange(1971, 1996)
# The papers give F to 1982, a partial closure from 1983 and a whole one in 1986. The F of 0.4 between is made up.
FISHING = np.select([YEARS < 1980, YEARS < 1983, YEARS < 1986], [0.6, 1.0, 0.4], 0)
# They have M rising sharply from the early 1980s, and try a rise from 0.4 to 0.9.
MORTALITY = np.interp(YEARS, [1980, 1990], [PUBLISHED.natural_mortality, 0.9])
UNFISHED_YEARS, FIRST_FEMALE = 30, 3
SURVEY_SAMPLE, FISHERY_SAMPLE = 400, 200

LENGTHS = np.arange(0.125, 32, 0.25)
WEIGHT = PUBLISHED.weight_coefficient * LENGTHS**PUBLISHED.weight_exponent
SELECTED = 1 / (1 + np.exp(-PUBLISHED.selectivity_slope * (LENGTHS - PUBLISHED.selectivity_length)))


def normal(mean, sd):
    density = np.exp(-0.5 * ((LENGTHS - mean) / sd) ** 2)
    return density / density.sum(axis=-1, keepdims=True)


def measured(rng, by_sex, size):
    """Counts in bins of 1 mm, from 5 to 29."""
    binned = by_sex.reshape(len(by_sex), -1, 4).sum(axis=-1)[:, 5:29]
    return rng.multinomial(size, binned.ravel() / binned.sum()).reshape(binned.shape)


def simulate(folder, seed):
    """Writes the data into `folder`, and returns the truth."""
    p, rng = PUBLISHED, np.random.default_rng(seed)
    brody = np.exp(-p.growth_rate)
    growth = normal(p.asymptotic_length * (1 - brody) + brody * LENGTHS[:, None], p.growth_sd)
    numbers, ssb, anomaly = np.zeros((6, len(LENGTHS))), 2000.0, 0.0
    truth, totals, lengths = [], [], {"survey": [], "fishery": []}
    for position in range(-UNFISHED_YEARS, len(YEARS)):
        year, usual = YEARS[0] + position, MORTALITY[max(position, 0)]
        natural = usual * rng.lognormal(0, p.natural_mortality_cv)
        fishing = FISHING[position] * rng.lognormal(0, 0.1) if position >= 0 else 0
        anomaly = p.autocorrelation * anomaly + rng.normal(0, p.innovation_sd)
        recruits = p.alpha * ssb / (1 + p.beta * ssb) * np.exp(anomaly)
        numbers[0] = recruits * normal(rng.normal(p.recruit_length, p.recruit_length_variation), p.recruit_length_sd)
        weight = numbers @ WEIGHT
        # The first years only fill the ages.
        ssb = min(weight[1:FIRST_FEMALE].sum(), weight[FIRST_FEMALE:].sum()) if weight.all() else ssb
        before = numbers @ growth * np.exp(-natural)
        caught = before * -np.expm1(-fishing * SELECTED)
        if position >= 0:
            seen = np.array([numbers[:FIRST_FEMALE].sum(axis=0), numbers[FIRST_FEMALE:].sum(axis=0)]) * SELECTED
            index = (seen @ WEIGHT).sum() * rng.lognormal(0, np.sqrt(np.log1p(p.survey_cv**2)))
            truth.append((year, weight.sum(), ssb, recruits, fishing, natural))
            totals.append((year, (caught @ WEIGHT).sum(), index, (usual - 0.3) * rng.lognormal(0, 0.25)))
            for sex, counts in zip("MF", measured(rng, seen, SURVEY_SAMPLE), strict=True):
                lengths["survey"].append((year, 1, sex, SURVEY_SAMPLE, *counts))
            if fishing:
                counts = measured(rng, caught.sum(axis=0, keepdims=True), FISHERY_SAMPLE)[0]
                lengths["fishery"].append((year, FISHERY_SAMPLE, *counts))
        numbers = np.roll(before - caught, 1, axis=0)

    totals = pd.DataFrame(totals, columns=["year", "catch (t)", "biomass (t)", "cod"])
    bins = [f"{lower} mm" for lower in range(5, 29)]
    tables = {
        "catch": totals[["year", "catch (t)"]],
        "survey_index": totals[["year", "biomass (t)"]].assign(month=1, cv=p.survey_cv),
        "predators": totals[["year", "cod"]],
        "survey_lengths": pd.DataFrame(lengths["survey"], columns=["year", "month", "sex", "sample_size", *bins]),
        "fishery_lengths": pd.DataFrame(lengths["fishery"], columns=["year", "sample_size", *bins]),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        write(folder / f"{name}.csv", table)
    columns = ["year", "biomass (t)", "ssb (t)", "recruits (millions)", "fishing_mortality", "natural_mortality"]
    return pd.DataFrame(truth, columns=columns)


def write(path, table):
    text = table.to_csv(index=False, float_format="%.4g", lineterminator="\n")
    path.write_text(f"# SIMULATED, not observed: made by simulate.py from published parameters.\n{text}", "utf-8")


if __name__ == "__main__":
    out = Path(sys.argv[1]) if len(sys.argv) > 1 else HERE / "simulated"
    write(out.parent / "simulated-truth.csv", simulate(out, int(sys.argv[2]) if len(sys.argv) > 2 else 0))
