"""The recorded values are from R 4.2.2, by battery.R on the same stocks."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from assess import InputError
from assess.diagnostics import synchrony
from assess.diagnostics.clusters import cluster, common_span
from assess.diagnostics.year_classes import year_class_statistics
from tests.diagnostics.stocks import STOCKS, pairs_of, simulated

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def series():
    return synchrony.transformed_recruits(STOCKS)


def test_differences_do_not_cross_a_gap():
    table = synchrony.transformed_recruits([pairs_of(range(1, 6), np.exp([0, 1, 3, 7, 4]), [1, 2, 3, 5, 6])])
    differences = table.query("transformation == 'difference'")
    assert (differences["year"].tolist(), differences["value"].tolist()) == ([1, 2, 5], approx([1, 2, -3]))


def test_correlations_agree_with_r(series):
    table = synchrony.correlations(series).set_index(["stock", "other"]).sort_index(kind="stable")
    # cor.test, for logs, differences and residuals
    assert table.loc[("long", "gaps"), "overlap"].tolist() == [29, 25, 29]
    assert table.loc[("long", "gaps"), "correlation"].tolist() == approx([0.374868, 0.48322, 0.515846], rel=1e-5)
    assert table.loc[("long", "gaps"), "p"].tolist() == approx([0.0451055, 0.0144062, 0.00417987], rel=1e-5)
    assert table.loc[[("gaps", "early"), ("short", "early")], ["correlation", "p"]].isna().all(axis=None)


def test_normality_agrees_with_r(series):
    table = synchrony.normality(series).query("stock == 'gaps'")
    # ks.test(x, "pnorm", mean(x), sd(x))$statistic, and the share of 100,000 normal samples that exceed the first
    assert table["statistic"].tolist() == approx([0.092643, 0.175653, 0.102983], abs=1e-6)
    assert table["p"].iloc[0] == approx(0.748, abs=0.02)


def test_clusters_agree_with_r(series):
    members, merges = cluster(series, common_span(STOCKS))
    assert members["clustered"].tolist() == [True] * 4 + [False]
    assert members.iloc[-1][["first_year", "last_year", "note"]].tolist() == [1982, 1997, "lacks some of these years"]
    # hclust(as.dist(1 - cor(x)), "average")$height
    heights = [0.47618, 0.516233, 0.645762, 0.384336, 0.491222, 0.692879, 0.412214, 0.585648, 0.87196]
    assert merges["distance"].tolist() == approx(heights, rel=1e-5)
    assert sorted(merges["stocks"].iloc[-1].split("; ")) == ["gaps", "late", "long", "short"]


def test_the_span_chosen_for_zhengs_stocks_is_his():
    # The year classes of his tables 2.1 and 2.4.
    firsts = [48, 70, 48, 50, 66, 56, 69, 68, 73, 73, 48, 48, 48, 48, 48]
    spans = [(first, 86) for first in firsts] + [(48, 69)] + [(64, 79)] * 3
    assert common_span([simulated("", 1900 + first, 1900 + last, 0) for first, last in spans]) == (1973, 1986)


def test_a_span_may_be_given_or_lacking():
    assert common_span(STOCKS, [1980, 1995]) == (1980, 1995)
    assert common_span(STOCKS[3:]) is None
    with pytest.raises(InputError, match="first and last of 10 or more years"):
        common_span(STOCKS, [1995, 1980])


def test_versions_of_one_stock_are_found():
    long = STOCKS[0]
    revised = replace(long, name="revised", recruits=long.recruits * 1000 * np.exp(0.2 * np.cos(long.years)))
    part = pairs_of(long.spawners[:6], long.recruits[:6], long.years[:6], "part")
    neighbour = replace(long, name="neighbour", spawners=long.spawners[::-1])
    found = synchrony.likely_duplicates([*STOCKS, revised, part, neighbour])
    assert found[["stock", "other"]].to_numpy().tolist() == [["long", "revised"], ["long", "part"]]


def test_year_class_statistics():
    (row,) = year_class_statistics([pairs_of(range(1, 9), [1, 9, 1, 4, 2, 8, 1, 6])]).to_dict("records")
    assert (row["max_over_min"], row["cv"]) == approx((9, np.sqrt(76 / 7) / 4))
    assert (row["strong"], row["share_strong"], row["years_per_strong"]) == approx((3, 3 / 8, 8 / 3))
    assert (row["longest_wait"], row["wait_is_open"]) == (4, False)


@pytest.mark.parametrize(
    ("recruits", "years", "wait"), [([1, 1, 1, 9, 9], None, 4), ([9, 1, 1, 1, 9], [1, 2, 3, 9, 10], 3)]
)
def test_a_wait_is_cut_short_by_an_end_or_a_gap(recruits, years, wait):
    table = year_class_statistics([pairs_of(range(1, 6), recruits, years)])
    assert table[["longest_wait", "wait_is_open"]].to_numpy().tolist() == [[wait, True]]
