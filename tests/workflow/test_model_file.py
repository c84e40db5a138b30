import pytest
from pytest import approx

import assess
from assess.workflow.job import Job
from assess.workflow.model_file import load


@pytest.fixture
def edited(tmp_path):
    path = assess.copy_example("wcvi", tmp_path / "my copy")

    def edit(old, new):
        text = path.read_text("utf-8")
        assert old in text
        path.write_text(text.replace(old, new, 1), "utf-8")
        return path

    return edit


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("autocorrelated =", "autocorelated =", r"model.autocorelated: unknown key. Did you mean 'autocorrelated'\?"),
        ("[projection]", "[projections]", "projections: unknown key. Did you mean 'projection'"),
        ("rate = 0.229", "rat = 0.229", r"rules\[2\].rat: unknown key. Did you mean 'rate'"),
        ("timing = 0.0", "timming = 0.0", r"data.indices\[1\].timming: unknown key. Did you mean 'timing'"),
        ("cv = 0.15", "cvv = 0.15", "priors.natural_mortality.cvv: unknown key. Did you mean 'cv'"),
        (
            "natural_mortality = {",
            "natural_mortalty = {",
            "priors.natural_mortalty: .*Did you mean 'natural_mortality'",
        ),
        ("cv = 0.15", "sd = 0.15", "priors.natural_mortality: a lognormal takes median and cv"),
        ('"ricker"', '"riker"', "model.recruitment: 'riker' is not a choice. Did you mean 'ricker'"),
        ("years = 20", 'years = "20"', "projection.years: must be a valid integer"),
        ("natural_mortality = 0.96", "natural_mortality = nan", "life_history.natural_mortality: must be a finite"),
        ("[0.27, 1, 1]", "0.27", "life_history.selectivity: must be a list by age"),
        ('rule = "Cautious"', 'rule = "Cautios"', "advice.rule: .*Did you mean 'Cautious'"),
    ],
)
def test_a_mistake_is_named_with_its_line(edited, old, new, message):
    path = edited(old, new)
    text = path.read_text("utf-8")
    line = text[: text.index(new)].count("\n") + 1
    with pytest.raises(assess.InputError, match=rf"wcvi\.toml, line {line}, {message}"):
        assess.check(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("last_age = 3\n", "", "life_history.last_age: this is required"),
        ("last_age = 3", "last_age = 4", "life_history: maturity has 3 values"),
        ("escapement = 300", "", r"rules\[1\]: a rule of kind 'cautious' takes rate and escapement"),
        ("rate = 0.35\n", "rate = 35\n", r"rules\[1\]: rate must be from 0 to 1"),
        ("first_year = 1987", "first_year = 1997", "catchability: .*there are 3"),
        ("years = 20", "years = = 20", "not valid TOML.*line"),
        ("wcvi.csv", "absent.csv", "absent.csv: there is no such file"),
        ('column = "survey"', 'column = "survy"', "row 2, column 'survy'.*Did you mean 'survey'"),
    ],
)
def test_an_inconsistent_file_is_refused_before_any_fit(edited, old, new, message):
    with pytest.raises(assess.InputError, match=message):
        assess.check(edited(old, new))


def test_effort_that_is_left_out_is_named(edited):
    with pytest.warns(assess.InputWarning, match="leaves out 1981, 1982, 1984, 1985, 1986"):
        assess.check(edited("first_year = 1987", ""))


def test_schedules_from_formulae(edited):
    edited("[0.01, 0.35, 0.95]", "{ age_50 = 2, age_95 = 3 }")
    path = edited("plus_group", 'weight = { asymptote = 8, growth_rate = 0.6931472 }\nweight_unit = "g"\nplus_group')
    with pytest.warns(assess.InputWarning, match="'count_per_kg': not used"):
        stock = Job(load(path)).stock
    assert stock.biology.maturity[0] == approx([0.05, 0.5, 0.95])
    assert stock.biology.weight[0] == approx([1, 3.375, 5.359375])


@pytest.mark.parametrize("name", assess.examples())
def test_every_example_is_valid_and_copies_whole(name, tmp_path):
    assert assess.check(assess.copy_example(name, tmp_path)) == assess.check(name)
    with pytest.raises(assess.InputError, match="already exists"):
        assess.copy_example(name, tmp_path)
