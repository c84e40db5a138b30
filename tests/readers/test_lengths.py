"""A folder of catch, indices and length frequencies."""

import warnings

import numpy as np
import pandas as pd
import pytest

import assess
from assess import InputError
from tests import length_files
from tests.shrimp import life

LENGTH = "length_lower (mm)"


@pytest.fixture
def read(tmp_path):
    """Each keyword is a function from a file's table to another, or to None to leave it out."""

    def reader(options=None, **edits):
        named = length_files.tables()
        named |= {name: edit(named.get(name)) for name, edit in edits.items()}
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        length_files.write(folder, {name: table for name, table in named.items() if table is not None})
        with warnings.catch_warnings(action="ignore"):
            return assess.read(folder, **(options or {}))

    return reader


def survey(stock):
    return next(own for own in stock.samples if own.name == "survey")


def test_the_values_are_those_written(read):
    stock, named = read(), length_files.tables()
    (index,), samples = stock.indices, survey(stock)
    assert not stock.notes and stock.units.numbers == "millions"
    np.testing.assert_array_equal(stock.catch, named["catch"]["catch (t)"])
    np.testing.assert_array_equal(index.timing, [0.25] * 4 + [0.75, np.nan, 0.75, 0.75])
    assert index.known_sd[0] == pytest.approx(np.sqrt(np.log(1.04)))
    first = named["survey_lengths"].query("year == 2001")
    np.testing.assert_allclose(samples.shares[0].ravel(), first["count"] / first["count"].sum())
    assert list(samples.edges) == list(range(6, 27)) and list(samples.sexed[:3]) == [True, False, True]
    assert np.isnan(stock.samples[0].timing).all()


def wide(table):
    spread = table.pivot(index=["year", "month", "sex", "sample_size"], columns=LENGTH, values="count")
    return spread.rename(columns="{} mm".format).iloc[:, ::-1].reset_index()


FORMS = {
    "shuffled": lambda t: t.sample(frac=1, random_state=0),
    "in cm": lambda t: t.assign(**{"Length lower (cm)": t[LENGTH] / 10}).drop(columns=LENGTH),
    "suffix": lambda t: t.rename(columns={LENGTH: "length_lower_mm", "count": "value", "sample_size": "nsamp"}),
    "middles": lambda t: t.assign(length_mid_mm=t[LENGTH] + 0.5).drop(columns=LENGTH),
    "both edges": lambda t: t.assign(length_upper_mm=t[LENGTH] + 1),
    "no zeros": lambda t: t[t["count"] > 0],
    "scaled": lambda t: t.assign(count=t["count"] * 1e6 * (t["year"] - 2000)),
    "words": lambda t: t.assign(sex=t["sex"].map({"M": "Male", "F": "female", "U": ""})),
    "timing": lambda t: t.assign(timing=(t["month"] - 1) / 12).drop(columns="month"),
    "the index's months": lambda t: t.assign(month=t["month"].where(t["year"] == 2006)),
    "a plus bin": lambda t: wide(t).rename(columns={"25 mm": "25+ mm"}),
    "wide and backwards": wide,
}


@pytest.mark.parametrize("form", FORMS)
def test_other_layouts_give_the_same_samples(read, form):
    ours, theirs = survey(read()), survey(read(survey_lengths=FORMS[form]))
    for name in ("years", "timing", "edges", "shares", "sexed", "sample_size"):
        np.testing.assert_allclose(getattr(theirs, name), getattr(ours, name), atol=1e-12)


def test_unequal_bins_keep_their_edges(read):
    stock = read(survey_lengths=lambda t: t[~t[LENGTH].isin([7, 8, 24])])
    assert list(survey(stock).edges[[0, 1, 2, -3, -2]]) == [6, 9, 10, 23, 25]
    assert stock.life_history.bin_width == 1


def test_a_unit_can_be_stated_for_bare_headers(read):
    bare = {
        name: lambda t: t.assign(length=t[LENGTH] / 10).drop(columns=LENGTH)
        for name in ("survey_lengths", "fishery_lengths")
    }
    stock = read({"length_unit": "cm"}, **bare)
    assert survey(stock).edges[0] == 6 and "lower edge" in stock.notes[0]


def changed(column, rows, value):
    return lambda t: t.assign(**{column: t[column].astype(object).mask(t.eval(rows), value)})


@pytest.mark.parametrize(
    ("edits", "note"),
    [
        ({"survey_lengths": changed("count", "year == 2003", 0)}, "samples of 2003 are empty"),
        ({"survey_lengths": changed("count", "year == 2003", "")}, "samples of 2003 are empty"),
        ({"survey_lengths": changed("sample_size", "year == 2003", 0)}, "a size of zero"),
        ({"survey_lengths": changed("sex", "year == 2003 and sex == 'M'", "U")}, "so the sexes are pooled"),
        ({"survey_lengths": lambda t: t.query("year != 2003 or sex == 'F'")}, "2003 list one sex only"),
        ({"survey_lengths": lambda t: t.drop(columns="month")}, "so that of the nearest year of 'survey' is taken"),
        (
            {"survey_lengths": lambda t: t.assign(month=t["year"] / 3 - 665 + (t["sex"] == "F") / 7)},
            "middle of its month",
        ),
        ({"survey_lengths": lambda t: t.assign(haul=1)}, "column 'haul': not used"),
        ({"fishery_lengths": changed("year", "year == 2003", 2004)}, "2004 have no catch to sample"),
        ({"fishery_lengths": changed("year", "year == 2003", 1999)}, "1999 are outside the years of catch"),
        ({"survey_index": changed("biomass (t)", "year == 2003", 0)}, "zeros of 2003 are taken as missing"),
        ({"catch": changed("catch (t)", "year == 2003", "")}, "no value for 2003. That catch is estimated"),
        ({"survey_index": changed("cv", "year == 2003", "")}, "2003 have no cv, so take the median"),
        ({"survey_index": lambda t: t.rename(columns={"biomass (t)": "index"})}, "taken as biomass"),
        ({"predators": lambda t: t.drop(2)}, "no value for 2003; a straight line"),
        ({"effort": lambda _: pd.DataFrame({"year": [1], "hours": [1]})}, "effort.csv: not used"),
    ],
)
def test_what_is_assumed_or_left_out_is_noted(read, edits, note):
    assert note in " ".join(read(**edits).notes)


def test_an_empty_sample_is_left_out(read):
    assert 2003 not in survey(read(survey_lengths=changed("count", "year == 2003", 0))).years


def test_seasons_and_columns_of_catch_are_added_in_tonnes(read):
    catch = pd.DataFrame({"year": length_files.YEARS.repeat(2), "quarter": [1, 3] * 8, "a (t)": 2.0, "b (kg)": 500})
    np.testing.assert_allclose(read(catch=lambda _: catch).catch, 5)
    np.testing.assert_allclose(read({"catch": "a"}, catch=lambda _: catch).catch, 4)


def test_a_last_survey_with_no_catch_yet_is_fitted(read):
    stock = read(catch=lambda t: t[:-1])
    assert stock.ends_with_surveys and stock.years[-1] == 2008 and np.isnan(stock.catch[-1])


@pytest.mark.parametrize(
    ("names", "series"),
    [
        (("survey_biomass", "survey_lengths"), "survey"),
        (("Spring survey", "spring_length_comps"), "spring"),
        (("cpue", "catch_at_length"), "fishery"),
    ],
)
def test_files_of_one_series_are_matched_by_name(read, names, series):
    named = length_files.tables()
    edits = dict.fromkeys(("survey_index", "survey_lengths", "fishery_lengths"), lambda _: None)
    stock = read(**edits | {names[0]: lambda _: named["survey_index"], names[1]: lambda _: named["survey_lengths"]})
    assert stock.indices[0].name == stock.samples[0].name == series


def test_a_series_may_have_braces_in_its_name(read):
    index = length_files.tables()["survey_index"]
    partly = index.assign(month=index["month"].mask(index["year"] == 2003))
    assert any("nearest year of '{new}'" in note for note in read(**{"{new}_index": lambda _: partly}).notes)


def test_an_index_with_other_lengths_name_is_warned_of(read):
    stock = read(survey_index=lambda _: None, trawl_index=lambda _: length_files.tables()["survey_index"])
    with pytest.warns(assess.InputWarning, match="'trawl' has no lengths of that name"):
        assess.LengthBased(stock, mortality="predators")


@pytest.mark.parametrize(
    "header", ["number", "numbers per tow", "index (n/tow)", "index (thousands)", "abundance_index"]
)
def test_an_index_of_counts_is_known_by_its_header(read, header):
    assert read(survey_index=lambda t: t.rename(columns={"biomass (t)": header})).indices[0].measure == "numbers"


def test_a_blank_cv_is_not_a_precise_year_and_a_total_is_not_added_to_its_parts(read):
    stock = read(
        survey_index=changed("cv", "year == 2003", ""),
        catch=lambda t: t[["year"]].assign(**{"a (t)": 1, "b (t)": 2, "Total landings (t)": 3}),
    )
    assert stock.indices[0].known_sd[2] == stock.indices[0].known_sd[0] and (stock.catch == 3).all()


def tenth(table):
    return table.assign(**{LENGTH: table[LENGTH] / 10})


@pytest.mark.parametrize(
    ("edits", "options", "message"),
    [
        (
            {"survey_lengths": lambda t: t.rename(columns={LENGTH: "length"})},
            {},
            "row 1, column 'length': is this in mm or cm",
        ),
        ({"survey_lengths": lambda t: t.rename(columns={LENGTH: "length (in)"})}, {}, "in mm or cm, not 'in'"),
        ({}, {"length_unit": "cm"}, "disagrees with length_unit"),
        ({"survey_lengths": tenth}, {}, "survey_lengths.csv: its lengths reach 2.5.* Is one in cm"),
        (
            {"survey_lengths": tenth, "fishery_lengths": tenth},
            {"life_history": life()},
            "asymptotic_length is 25 mm. Is one in cm",
        ),
        ({"survey_lengths": lambda t: pd.concat([t, t[:1]])}, {}, "row 302.* also in row 2"),
        ({"survey_lengths": lambda t: t.assign(length_upper_mm=t[LENGTH] + 2)}, {}, "overlaps the next"),
        ({"survey_lengths": lambda t: FORMS["middles"](t[t[LENGTH] != 9])}, {}, "middles of unequal bins"),
        ({"survey_lengths": lambda t: t.assign(count=0)}, {}, "every sample is empty"),
        ({"survey_lengths": changed("count", "index == 3", -1)}, {}, "row 5, column 'count': -1 is negative"),
        ({"survey_lengths": changed("sex", "index == 3", "T")}, {}, "row 5, column 'sex': 'T' is not M, F or U"),
        ({"survey_lengths": changed("month", "index == 3", 0.3)}, {}, "row 5, column 'month': 0.3 is not from 1 to 13"),
        ({"survey_lengths": changed("sample_size", "index == 3", 7)}, {}, "row 5, column 'sample_size'"),
        ({"survey_lengths": changed(LENGTH, "index == 3", "")}, {}, "row 5.* the length is blank"),
        ({"survey_index": lambda _: None}, {}, "expected a file of index"),
        ({"survey_index": lambda t: t.assign(cv=20)}, {}, "write 0.2 for 20%"),
        ({"catch": lambda t: t.rename(columns={"catch (t)": "catch (millions)"})}, {}, "takes the catch by weight"),
        ({"catch": lambda t: pd.concat([t, t[:1]])}, {}, "row 10, column 'year': 2001 is repeated"),
        (
            {"catch": lambda t: t.rename(columns={"catch (t)": "a (t)"}).assign(b=3)},
            {},
            "'b': has no unit of weight",
        ),
        (
            {"catch": lambda t: t.set_axis(["year", "landings (t)"], axis=1).assign(**{"TAC (t)": 3})},
            {},
            "not look like a catch",
        ),
        ({"survey_lengths": lambda t: wide(t).rename(columns={"6 mm": "<7 mm"})}, {}, "its lower edge alone"),
        (
            {
                "survey_lengths": lambda t: t.assign(
                    count=t["count"] / t.groupby(["year", "sex"])["count"].transform("sum")
                )
            },
            {},
            "equal totals in every sample",
        ),
        ({"landings": lambda _: pd.DataFrame({"year": [1], "t": [1]})}, {}, "both give the catch"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(read, edits, options, message):
    with pytest.raises(InputError, match=message):
        read(options, **edits)


def test_damaged_files_are_read_or_refused_cleanly(tmp_path):
    folder, rng, refused = length_files.write(tmp_path, length_files.tables()), np.random.default_rng(1), 0
    for _ in range(150):
        file = rng.choice(sorted(folder.iterdir()))
        text = file.read_text()
        at = int(len(text) * rng.random() ** 3)
        file.write_text(
            text[:at]
            + rng.choice(["", ",", "\n", "x", "-", "9999", "1e400", '"'])
            + text[at + rng.choice([0, 1, 9, 9999]) :]
        )
        try:
            with warnings.catch_warnings(action="ignore"):
                stock = assess.read(folder)
                assess.LengthBased(stock)
            assert all(np.allclose(own.shares.sum(axis=(1, 2)), 1) for own in stock.samples)
        except InputError:
            refused += 1
        file.write_text(text)
    assert 30 < refused < 150


@pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")
def test_the_skagerrak_files_are_read_as_they_are(peer_data):
    stock = assess.read(peer_data / "skagerrak-shrimp", catch_unit="t")
    (samples,), (index,) = stock.samples, stock.indices
    assert (stock.years[0], stock.catch[0], index.values[0], index.known_sd[0]) == (1984, 6955, 5139, 0.23)
    assert samples.shares.shape == (41, 2, 34) and samples.sample_size[0] == 25
    assert samples.shares[0, 1, 13] / samples.shares[0, 0, 5] == pytest.approx(1424 / 766)
    assert samples.timing[[0, 19, 21]] == pytest.approx(np.array([3.684, 10.776, 6.912]) / 12)


def by_fleet(table, **others):
    total = table.pop("catch (t)")
    return table.assign(**{"north (t)": total - total // 3, "south (t)": total // 3}, **others)


@pytest.mark.parametrize("name", ["TOT (t)", "Bay (t)"])
def test_a_total_by_any_name_is_not_added_to_its_fleets(read, name):
    stock = read(catch=lambda t: by_fleet(t.copy(), **{name: t["catch (t)"]}))
    assert stock.catch.tolist() == read().catch.tolist() and "'north (t)': not used" in stock.notes[0]


def test_a_row_of_totals_is_not_added_to_its_seasons(read):
    def by_season(t):
        halves = t.assign(**{"catch (t)": t["catch (t)"] / 2})
        return pd.concat([halves.assign(season=1), halves.assign(season=2), t.assign(season="Total")])

    stock = read(catch=by_season)
    assert stock.catch.tolist() == read().catch.tolist() and "rows of totals" in stock.notes[0]


@pytest.mark.parametrize("others", [{"north.se": 20}, {"lwr": 100}, {"timing": 0.5}, {"t": length_files.YEARS + 0.5}])
def test_errors_and_dates_are_not_added_to_the_catch(read, others):
    with pytest.raises(InputError, match="does not look like a catch"):
        read(catch=lambda t: by_fleet(t, **others).rename(columns=lambda name: name.removesuffix(" (t)")))


@pytest.mark.parametrize(("file", "column"), [("survey_se", "value"), ("survey_effort", "hours"), ("index_sst", "sst")])
def test_a_file_of_errors_or_effort_is_no_index(read, file, column):
    stock = read(**{file: lambda _: pd.DataFrame({"year": length_files.YEARS, column: np.arange(8) + 3})})
    assert len(stock.indices) == 1 and f"{file}.csv: not used" in stock.notes[0]


def test_a_catch_with_years_across_the_columns(read):
    stock = read(catch=lambda t: t.set_index("year").T.reset_index(names="series"))
    assert stock.catch.tolist() == length_files.tables()["catch"]["catch (t)"].tolist()
