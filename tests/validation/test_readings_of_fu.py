"""Other ways to read Fu et al. (2000, 2001), in plain NumPy, in search of their yields: pytest -m slow -s

None of these is in the package. They are behind docs/validation-lengths.md.
"""

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.slow

LENGTHS, RATES, BRODY = np.arange(2.5, 28), np.arange(0.1, 1.51, 0.05), np.exp(-0.367)
WEIGHT = 0.00055 * LENGTHS**3.06818
READINGS = (
    "as printed",
    "catch at the lengths before growth",
    "recruits counted a year of M earlier",
    "SSB after the year's M",
    "M twice in the catch",
    "selectivity twice in the catch",
    "catch from the survivors of fishing",
)
LATER = {"years": 40, "together": True}
ROWS = {
    "constant R": ({"constant": True}, 12_587),
    "M 0.2": ({"natural": 0.2}, 21_489),
    "M 0.4": ({}, 7_623),
    "M 0.6": ({"natural": 0.6}, 2_698),
    "2001, K_pop": (LATER, 11_501),
    "2001, H_pop": (LATER | {"female_share": 0.5}, 26_739),
}


def normal(mean, sd):
    density = np.exp(-0.5 * ((LENGTHS - np.array(mean)[..., None]) / sd) ** 2)
    return density / density.sum(axis=-1, keepdims=True)


def optimum(reading="", natural=0.4, constant=False, years=23, together=False, female_share=None, replicates=200):
    """The best F with no threshold, the largest yield, and the unfished SSB."""
    growth, selected = (
        normal(24.698 * (1 - BRODY) + BRODY * LENGTHS, 0.529),
        1 / (1 + np.exp(-0.572 * (LENGTHS - 16.72))),
    )

    def ssb_of(numbers, mortality):
        weight = numbers @ WEIGHT * (np.exp(-mortality)[..., None] if reading.startswith("SSB") else 1)
        if female_share:
            return female_share * weight[..., 1:].sum(-1)
        counted = numbers.sum(-1) if together else weight
        return weight[..., 3:].sum(-1) * np.minimum(1, counted[..., 1:3].sum(-1) / counted[..., 3:].sum(-1))

    arriving = np.exp(-natural) if reading.startswith("recruits") else 1
    each = [normal(9, np.hypot(1.127, 1)) * arriving]
    for _ in range(5):
        each.append(each[-1] @ growth * np.exp(-natural))
    per_recruit = ssb_of(np.array(each), np.array(natural))
    recruits = 608 if constant else 913 - 500 / per_recruit
    numbers, rng = np.tile(np.array(each) * recruits, (len(RATES), replicates, 1, 1)), np.random.default_rng(1)
    fishing, anomaly, catch, risk = RATES[:, None, None, None] * selected, 0, 0, 0
    for _ in range(years):
        m = natural * rng.lognormal(0, 0.2, replicates)
        ssb, grown, m = ssb_of(numbers, m), numbers @ growth, m[:, None, None]
        share = fishing / (fishing + m) * -np.expm1(-fishing - m) if together else np.exp(-m) * -np.expm1(-fishing)
        again = {"M twice": np.exp(-m), "selectivity": selected, "catch from": np.exp(-fishing)}
        share = share * next((factor for start, factor in again.items() if reading.startswith(start)), 1)
        catch += ((numbers if "before growth" in reading else grown) * share @ WEIGHT).sum(-1).mean(1)
        risk += (ssb < 0.2 * recruits * per_recruit).mean(1) / years
        anomaly = (not constant) * 0.267 * anomaly + rng.normal(0, 0.5, replicates)
        numbers = np.roll(grown * np.exp(-fishing - m), 1, axis=2)
        born = (608 + 0 * ssb if constant else 913 * ssb / (500 + ssb)) * np.exp(anomaly) * arriving
        numbers[:, :, 0] = born[..., None] * normal(rng.normal(9, 1, replicates), 1.127)
    return RATES[np.argmax(catch / catch.max() - risk)], catch.max(), recruits * per_recruit


def test_no_reading_gives_all_the_published_yields():
    found = {(reading, row): optimum(reading, **keys) for reading in READINGS for row, (keys, _) in ROWS.items()}
    ratios = pd.DataFrame(
        [[found[r, row][1] / theirs for row, (_, theirs) in ROWS.items()] for r in READINGS], READINGS, ROWS
    )
    print(ratios.assign(ssb0=[found[reading, "constant R"][2] for reading in READINGS]).round(2).to_string())
    misses = np.abs(np.log(ratios))
    assert misses.max(axis=1).min() > 0.3
    assert misses.mean(axis=1).idxmin() == "catch at the lengths before growth"


def test_counting_both_sexes_as_spawners_raises_the_best_f_without_sex_change():
    half, both = (optimum(**LATER, female_share=share) for share in (0.5, 1))
    print("Best F, largest yield and SSB0 of H_pop:", np.round(half, 2), np.round(both, 2))
    assert both[0] > half[0]
