import numpy as np
import pytest

from assess import InputError
from assess.stock.stock import AdaptSettings
from tests.readers.samples import adapt, noted


def test_settings(load):
    stock = load(adapt(MFSPAWN="0.5 0.1\n"))
    assert stock.adapt == AdaptSettings(
        estimated_ages=(2,),
        starting_values=(100,),
        bounds=(1, 1e6),
        partial_recruitment=(0.4, 1),
        oldest_age_rule="heincke",
        oldest_age_from=(1, 2),
        rule_in_last_year=False,
        plus_group_ratio=(1, 1, 1, 0.5, 0.5),
        recruitment_years=(2002, 2004),
    )
    assert (stock.biology.natural_before[0, 0], stock.biology.fishing_before[0, 0]) == (0.5, 0.1)
    assert stock.fishing_ages == (2, 3)


def test_the_other_settings(load):
    stock = load(
        adapt(PARTIAL_RECRUIT="0.4 1 1\n", F_PLUS=None, OPTIONS="0 0 1 0 0 0 0 1 1 0\n") + "CHI WEIGHTS\n1 2\n"
    )
    settings = stock.adapt
    assert (settings.oldest_age_rule, settings.rule_in_last_year, settings.recruitment_years) == ("average", True, None)
    assert not stock.plus_group
    assert noted(stock, "not understood at position 1, 3") and noted(stock, "not used: YEAR_RANGE, CHI WEIGHTS")


def test_columns_become_indices(load):
    header = "US US US US DFO\n1 3 2:3 1 2\nMEAN MEAN MEAN 1-JAN 1-JAN\nNUMBER NUMBER WEIGHT NUMBER NUMBER\n"
    stock = load(
        adapt(
            PARAM="5 3 5 4 1 2001 1 0 123\n",
            SURVEY_INDEX=header + "1 2 3 4 5\n" * 4 + "0 2 3 4 5\n0 0 0 6 0\n",
            SURVEY_FACTORS="0.1 0.2 0.3 0.4 0.5\n" * 6,
            CHECKED_INDEX="1 2 3 4\n",
            OPTIONS="1 1 0 0 0 1 1 1 0 3\n",
        )
    )
    aged, pooled, january = stock.indices
    assert [(index.name, index.timing) for index in stock.indices] == [("US", None), ("US 2-3", None), ("US 2", 0)]
    np.testing.assert_array_equal(aged.at_age[3:5], [[1, np.nan, 2], [np.nan, np.nan, 2]])
    assert aged.weighting[0].tolist() == [0.1, 1, 0.2]
    assert (pooled.at_age, pooled.ages, pooled.selectivity, pooled.measure) == (None, (2, 3), [0, 1, 1], "biomass")
    assert (pooled.weighting == 0.3).all()
    assert stock.ends_with_surveys and january.values[-1] == 6
    assert stock.biology.weight[-1].tolist() == [0.6, 1.1, 2.2]
    assert noted(stock, "left out: DFO (5)")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12 18 6\n", "12 18\n", "line 25: expected 3 values in a row of CATCH AT AGE, found 2"),
        ("12 18 6\n", "12 18 6\n" * 2, "line 29: expected the end of CATCH AT AGE after 2005"),
        ("1.0*3", "1.0*999999999", r"line 16: expected a repeat count from 1 to 500, found '1.0\*999999999'"),
        ("0.4 1\n", "1\n", "line 8: expected 3 values of PARTIAL RECRUIT, or one fewer"),
        ("\n1-2\n", "\n1-7\n", "line 18: expected a whole number from 1 to 3 for the end of AGES-F"),
        ("1-JAN\n", "MAY\n", "line 63: expected the time 1-JAN or MEAN for index 'spring', found 'MAY'"),
        ("spring\n1 2 3", "spring\n1 2 4", "line 62: expected an age, or a range such as 2:4, within 1 to 3"),
        ("INDEX\n1 2 3", "INDEX\n1 2", "line 72: CHECKED INDEX ends too soon; expected 3 values"),
        ("1 0 0 0 0 1", "1 1 0 0 0 1", "line 76: the file ends without the expected SURVEY FACTORS section"),
    ],
)
def test_an_inconsistent_file_is_refused(load, old, new, message):
    with pytest.raises(InputError, match=f"input.dat, {message}"):
        load(adapt().replace(old, new))
