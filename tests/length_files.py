"""A small folder of catch, an index and lengths, as text."""

import numpy as np
import pandas as pd

YEARS = np.arange(2001, 2009)


def tables(seed=0):
    """With a closed year, a gap in the survey, two times of year, and a sample that is not by sex."""
    rng, lower = np.random.default_rng(seed), np.arange(6, 26)
    shapes = {"M": np.exp(-0.5 * ((lower - 14) / 3) ** 2), "F": np.exp(-0.5 * ((lower - 20) / 2) ** 2)}
    shapes["U"] = shapes["M"] + shapes["F"]

    def sample(year, sexes, **labels):
        return [
            {"year": year, **labels, "sex": sex, "length_lower (mm)": length, "count": count}
            for sex in sexes
            for length, count in zip(lower, rng.poisson(20 * shapes[sex]), strict=True)
        ]

    months = np.where(YEARS < 2005, 4.0, 10.0)
    survey = [
        row
        for year, month in zip(YEARS, months, strict=True)
        for row in sample(year, "U" if year == 2002 else "MF", month=month, sample_size=50 + year % 7)
    ]
    index = pd.DataFrame({"year": YEARS, "month": months, "biomass (t)": rng.integers(900, 2000, 8), "cv": 0.2})
    return {
        "catch": pd.DataFrame({"year": YEARS, "catch (t)": rng.integers(300, 600, 8) * (YEARS != 2004)}),
        "survey_index": index[index["year"] != 2006],
        "survey_lengths": pd.DataFrame(survey),
        "fishery_lengths": pd.DataFrame([row for year in (2002, 2003, 2007) for row in sample(year, "MF")]),
        "predators": pd.DataFrame({"year": YEARS, "cod": rng.integers(1, 9, 8)}),
    }


def write(folder, named):
    folder.mkdir(exist_ok=True)
    for name, table in named.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder
