"""AGEPRO files, read and projected; tests/validation/test_against_agepro.py runs AGEPRO itself beside them."""

import random

import numpy as np
import pytest
from pytest import approx

import assess
from assess.inference.stages import Stages
from assess.readers.agepro import reader
from assess.workflow.agepro import read_agepro
from assess.workflow.outlook import look_ahead
from tests.readers.agepro_samples import DISCARDS, MODELS, TWO_FLEETS, WEIGHT, general, recruit, rows, write

pytestmark = pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")

EXACT = {
    "GENERAL": general(1, discards=1),
    "BOOTSTRAP": rows([1, 1e6], "stock.bsn"),
    **{key: rows([0, 0], [value] * 5, [0] * 5) for key, value in (("STOCK_WEIGHT", 2), ("MEAN_WEIGHT", 3))},
    **{key: rows([0, 0], [value] * 5, [0] * 5) for key, value in (("NATMORT", 0.2), ("MATURITY", 0.5))},
    **{key: rows([0, 0], [value] * 5, [0] * 5) for key, value in (("FISHERY", 0.5), ("DISCARD", 0.25))},
    "DISC_WEIGHT": "-1",
    "HARVEST": rows([0] * 6, [0.8] * 6),
    "RECRUIT": recruit(20),
}


def tables(path):
    basis, scenarios = read_agepro(path)
    return look_ahead(scenarios, basis.population, Stages()).tables


def medians(path):
    return tables(path)["projection"].pivot(index="year", columns="quantity", values="median")


def test_a_year_by_hand(tmp_path):
    future = medians(write(tmp_path, [[1, 1, 1, 1, 1]], **EXACT, RETROADJUST=rows([2, 1, 1, 1, 0])))
    mean = 5000 * (1 - np.exp(-1))
    expected = {
        "recruits": 2000,
        "biomass": 10_000,
        "mean_biomass": 3 * mean,
        "ssb": 5000 * np.exp(-0.8 * 0.1 - 0.2 * 0.25),
        "landings": 0.8 * mean * 0.75 * 3,
        "discards": 0.8 * mean * 0.25 * 2,
    }
    assert future.loc[2021, list(expected)].to_dict() == approx(expected)
    assert future["recruits"][1:].tolist() == [3000, 500, 9000, 4000, 2000]


@pytest.mark.parametrize(
    ("model", "text", "expected"),
    [
        (5, [6, 2000, 0], lambda s: 6 * s / (2000 + s)),
        (6, [0.002, 1e-4, 0], lambda s: 0.002 * s * np.exp(-1e-4 * s)),
        (7, [0.002, 2, 900, 0], lambda s: 0.002 * s / (1 + (s / 900) ** 2)),
        (8, [1.5, 0], lambda s: np.exp(1.5)),
        (13, "1.5 0\n0.5 0.8", lambda s: np.exp(1.9)),
        (2, "1\n3\n1000", lambda s: 0.003 * s),
        (15, "1 1\n3\n7\n3000", lambda s: 3),
        (21, "1\n3\n1e4", lambda s: 3 * s / 1e4),
        (1, "2 2\n3 7\n2000\n1 0\n0 1", lambda s: 7),
        (16, "1 0 0.001\n0.002\n2 0 0 0 0 0", lambda s: 0.005 * s),
        (19, "1 0 1\n0.25\n2 0 0 0 0 0", lambda s: np.exp(1.5)),
    ],
)
def test_recruitment_models_are_in_their_own_units(tmp_path, model, text, expected):
    section = rows([1e6, 2, 20], [model], *[[1]] * 6, text)
    future = medians(write(tmp_path, [[1] * 5], **EXACT | {"RECRUIT": section}))
    assert future["recruits"][2022] == approx(1000 * expected(future["ssb"][2021] / 2))


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_the_lag_is_one_year_or_none(tmp_path, first_age):
    changes = {
        "GENERAL": general(1, discards=1, first_age=first_age),
        "RECRUIT": rows([1000, 1], [2], *[[1]] * 6, "1\n1\n2"),
    }
    future = medians(write(tmp_path, [[1] * 5], **EXACT | changes))
    assert future["recruits"][1:].tolist() == approx(future["ssb"].shift(min(first_age, 1))[1:].to_numpy() / 2)


def test_a_curve_gives_msy_and_a_long_unfished_run_reaches_its_unfished_state(tmp_path):
    population = reader.read(write(tmp_path, RECRUIT=recruit(5))).population
    steady = assess.StatedCurve(form="beverton_holt", a=6000, b=2000, sd=0)
    ssb = (
        assess.project(population, [assess.Harvest(removals=0)], 150, recruitment=steady)
        .table()
        .query("quantity == 'ssb'")
    )
    assert ssb["median"].iloc[-1] == approx(assess.reference_points(population).median("unfished_ssb"))


def test_a_mixture_needs_only_the_values_that_it_uses(tmp_path):
    section = rows([1000, 1, 20], [20, 3], [1, 0], [1, 0], *[[0, 1]] * 3, [0, 0], "2\n5 6\n1\n7")
    changes = {"CASEID": "Rebuild", "GENERAL": general(1, 1, 2, 1), "RECRUIT": section}
    assert medians(write(tmp_path, [[1] * 5], **EXACT | changes))["recruits"][1:].tolist() == [5, 6, 7, 7, 7]


def test_a_file_of_weights_is_taken_a_row_for_each_simulation(tmp_path):
    (tmp_path / "weights.txt").write_text(rows([1] * 5, [3] * 5, [99] * 5))
    changes = {"GENERAL": general(3, discards=1), "STOCK_WEIGHT": rows([1, 0], "weights.txt")}
    with pytest.warns(assess.InputWarning, match="5 values are out of bounds"):
        first = (
            tables(write(tmp_path, [[1] * 5], **EXACT | changes))["percentiles"].query("quantity == 'biomass'").iloc[0]
        )
    assert (first["p50"], first["mean"]) == approx((15_000, 5000 * (1 + 3 + 10) / 3))


def test_rebuilding_and_p_star_share_their_answer_among_the_fleets(tmp_path):
    fleets = TWO_FLEETS | {"GENERAL": general(5, 2)}
    rebuilt = tables(write(tmp_path, **fleets, REBUILD=rows([2025, 7000, 0, 60])))
    rate = rebuilt["reference_points"].set_index("name")["median"]["rebuilding_f"]
    future = rebuilt["projection"].pivot(index="year", columns="quantity", values="median")
    assert future["fishing_mortality[Fleet 1]"][[2022, 2023, 2025, 2026]].tolist() == approx(
        [rate * 6 / 7, rate / 2, rate / 2, 0.1]
    )
    assert rebuilt["rebuilding"]["p_above"][0] == 0.6 and future["catch"][2024] == approx(1200)
    risky = tables(write(tmp_path, **fleets, PSTAR=rows([2], [0.4, 0.1], [0.3], [2024])))
    future = risky["percentiles"].query("year == 2024").set_index("quantity")
    assert (future["p90"]["fishing_mortality"], future["p50"]["landings[Fleet 2]"]) == approx(
        (0.3, risky["p_star"]["catch"][1] / 4)
    )


@pytest.mark.parametrize(("target", "used"), [(1e7, 0), (1e-3, 5)])
def test_a_rebuilding_f_that_does_not_exist_is_reported_and_not_a_bound(tmp_path, target, used):
    run = assess.run(write(tmp_path, REBUILD=rows([2023, target, 1, 50])), tmp_path / "run")
    row = run.tables["reference_points"].set_index("name").loc["rebuilding_f"]
    assert np.isnan(row["median"]) and row["undefined"] == 1
    assert run.advice().startswith("There is no rebuilding F") and f"an F of {used} in its place" in run.advice()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (DISCARDS, r"\[DISCARD\] is not used"),
        ({"SSB_WEIGHT": rows([-1, 0], WEIGHT)}, r"the rest of \[SSB_WEIGHT\] is not used"),
        ({"SCALE": "1 1 1"}, r"\[SCALE\] is not used"),
        ({"OPTIONS": "0 0 1"}, "for R are not used"),
        ({"BOOTSTRAP": rows([150, 1000], "stock.bsn")}, "only the first 150 of the 200 lines"),
        ({"RETROADJUST": rows([1] * 6)}, "only the first 5 of 6 values"),
        ({"REBUILD": "2025 7000 0 60", "HARVEST": rows([0] * 6, [0.2] * 6)}, "leaves that year unfished"),
    ],
)
def test_what_is_not_used_or_differs_from_agepro_is_named(tmp_path, changes, message):
    with pytest.warns(assess.InputWarning, match=message):
        reader.read(write(tmp_path, **changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"NATMORT": rows([0, 0], [0.2] * 4, [0] * 5)}, "line 28: expected 5 numbers for natural mortality, found 4"),
        ({"NATMORT": rows([0, 0], "0.2 0,2 1 1 1", [0] * 5)}, "line 28: .*found '0,2'"),
        ({"NATMORT": rows([0, 0], [0.2] * 5)}, r"line 28: \[NATMORT\] ends too soon; expected a line of the CVs"),
        ({"NATMORT": rows([0, 0], *[[0.2] * 5] * 7)}, r"line 30: expected the end of \[NATMORT\]"),
        ({"NATMORT": rows([0, 0], [2] * 5, [0.01] * 5)}, r"line 28: natural mortality at age 1 is 2.*raise \[BOUNDS\]"),
        ({"MATURITY": rows([0, 0], [0, 1, 2, 1, 1], [0] * 5)}, "from 0 to 1 for maturity, found 2"),
        ({"CATCH_WEIGHT": rows([0, 0], [1, 0, 1, 1, 1], [0] * 5)}, "line 26: landed weight is zero at age 2"),
        ({"SSB_WEIGHT": "-2 0"}, "from -1 to 1 for the source flag"),
        ({"HARVEST": None}, r"ends with no \[HARVEST\]"),
        ({"REFPOINTS": "1 0 0 0"}, "unknown section .*Did you mean 'REFPOINT'"),
        ({"GENERAL": general(discards=1)}, r"line 5: the discard flag is 1, but there is no \[DISC_WEIGHT\]"),
        (
            {"BOOTSTRAP": rows([201, 1000], "stock.bsn")},
            "line 7: expected 201 lines of numbers at age in stock.bsn, found 200",
        ),
        ({"BOOTSTRAP": rows([200, 1000], "other.bsn")}, "line 8: cannot find the bootstrap file"),
        ({"GENERAL": general(models=2), "RECRUIT": recruit(3, 5, chances=[[0.5, 0.4]] * 6)}, "2021 must add up to 1"),
        ({"REBUILD": "2040 7000 0 60"}, "from 2022 to 2026 for the target year"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, changes, message):
    with pytest.raises(assess.InputError, match=rf"stock\.inp, .*{message}"):
        assess.check(write(tmp_path, **changes))


def test_a_damaged_file_gives_a_clean_error_or_finite_results(tmp_path):
    rng, refused = random.Random(1), 0
    for _ in range(150):
        models = rng.sample(list(MODELS), 2)
        whole = {"GENERAL": general(1, 1, 2, 1), "RECRUIT": recruit(*models), "REFPOINT": "5000 0 0 0.3", **DISCARDS}
        path = write(tmp_path, [WEIGHT] * 3, **whole, BOOTSTRAP=rows([3, 3e6], "stock.bsn"))
        lines = [line.split() for line in path.read_text().splitlines()]
        line = rng.choice(lines)
        line[rng.randrange(len(line))] = rng.choice(["", "0", "-1", "1e9", "x", "NA", "0.5", "3", "1 1", "1e-30"])
        path.write_text("\n".join(map(" ".join, lines[: rng.choice([None, None, None, rng.randrange(len(lines))])])))
        try:
            assert np.isfinite(medians(path).to_numpy()).all()
        except assess.InputError as error:
            assert str(error).startswith(str(tmp_path))
            refused += 1
    assert 50 < refused < 140


@pytest.mark.parametrize(("version", "wanted"), [("4.0", [1, 2, 3, 4]), ("4.25", [1, 3, 4])])
def test_the_output_flags_that_ask_for_the_table_at_age(tmp_path, version, wanted):
    for flag in range(5):
        path = write(tmp_path, OPTIONS=f"{flag} 0 0")
        path.write_text(path.read_text().replace("VERSION 4.0", f"VERSION {version}"))
        assert reader.read(path).settings["projection"]["at_age"] == (flag in wanted)
