"""Writes derived-catch-ages.csv: the ages of the catch that the published VPA's total numbers imply.

Run it as `python derive_ages.py`. README.md gives the method and its limits.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from assess.biology.mortality import fraction_caught, survivorship

FOLDER = Path(__file__).parent
# Martell et al. 2000, sections 2.5 and 3.2.
NATURAL_MORTALITY = 0.96
VULNERABILITY = np.array([0.27, 1, 1])
HEADING = "# Derived by derive_ages.py from the VPA of Martell et al. 2000, Table 2.1. Not observations.\n"


def derive() -> pd.DataFrame:
    """By year: the share of the catch at each age, and the `harvest_rate` on the vulnerable stock."""
    observed = pd.read_csv(FOLDER / "wcvi.csv", comment="#", index_col="year")
    totals = pd.read_csv(FOLDER / "published-vpa.csv", comment="#", index_col="year")["numbers (millions)"]
    catches = observed["catch (t)"] * observed["count_per_kg"] / 1000
    rows, survivors = {}, None
    for year, total in totals.items():

        def numbers_at(rate: float, total: float = total, survivors: np.ndarray | None = survivors) -> np.ndarray:
            if survivors is None:
                steady = survivorship(NATURAL_MORTALITY + rate * VULNERABILITY, plus_group=False)
                return total * steady / steady.sum()
            return np.array([total - survivors.sum(), *survivors])

        def caught_at(rate: float) -> np.ndarray:
            return numbers_at(rate) * fraction_caught(rate * VULNERABILITY, NATURAL_MORTALITY)

        catch = catches[year]
        rate = brentq(lambda rate, catch: caught_at(rate).sum() - catch, 0, 20, args=(catch,)) if catch else 0.0
        numbers = numbers_at(rate)
        if numbers[0] <= 0:
            raise ValueError(f"the survivors into {year} outnumber its published total")
        rows[year] = [*(caught_at(rate) / (catch or 1)), catch / (numbers @ VULNERABILITY)]
        survivors = (numbers * np.exp(-NATURAL_MORTALITY - rate * VULNERABILITY))[:-1]
    return pd.DataFrame.from_dict(rows, orient="index", columns=[1, 2, 3, "harvest_rate"]).rename_axis("year")


def as_text() -> str:
    return HEADING + derive().drop(columns="harvest_rate").to_csv(float_format="%.5f", lineterminator="\n")


if __name__ == "__main__":
    (FOLDER / "derived-catch-ages.csv").write_text(as_text(), encoding="utf-8", newline="\n")
