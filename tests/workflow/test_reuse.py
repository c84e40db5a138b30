"""Running a model file again fits only if the fit would differ."""

import shutil

import pytest

import assess
from assess.workflow import fitting


class Refitted(Exception):
    pass


@pytest.fixture
def edited(wcvi, tmp_path, monkeypatch):
    """Runs the example, after some edits, into a copy of its run."""

    def refit(*_):
        raise Refitted

    monkeypatch.setattr(fitting, "fit", refit)
    monkeypatch.setattr("assess.report.page.render", lambda *_: "")
    path, out = assess.copy_example("wcvi", tmp_path), shutil.copytree(wcvi.folder, tmp_path / "run")
    # A copy's paths are not those of the example.
    (tmp_path / "models").mkdir()
    path = path.rename(tmp_path / "models" / path.name)
    path.write_text(path.read_text("utf-8").replace('"data/', '"../data/'), "utf-8")

    def run(*edits, file=path, **options):
        text = file.read_text("utf-8")
        for old, new in edits:
            assert old in text
            text = text.replace(old, new, 1)
        file.write_text(text, "utf-8")
        return assess.run(path, out, **options)

    return run


def test_new_scenarios_keep_the_fit_and_give_what_a_new_fit_would(wcvi, edited, tmp_path):
    (tmp_path / "run").rename(tmp_path / "run-unfinished-1234")
    done = edited(("years = 20", "years = 3"), ('title = "', 'title = "Again: '))
    assert done.fit is None and done.summary["title"].startswith("Again") and not list(tmp_path.glob("run-*"))
    assert done.tables.keys() == wcvi.tables.keys() and done.tables["projection"]["year"].nunique() == 3
    for name in ("parameters", "stock", "advice", "checklist", "catchability"):
        assert (done.folder / "tables" / f"{name}.csv").read_bytes() == (
            wcvi.folder / "tables" / f"{name}.csv"
        ).read_bytes()


@pytest.mark.parametrize(
    ("edits", "options"),
    [
        ([("autocorrelated = true", "autocorrelated = false")], {}),
        ([("cv = 0.15", "cv = 0.2")], {}),
        ([('title = "', 'interval = 0.8\ntitle = "')], {}),
        ([], {"seed": 2}),
        ([], {"quick": True}),
        ([], {"refit": True}),
    ],
)
def test_anything_else_is_fitted_again(edited, edits, options):
    with pytest.raises(Refitted):
        edited(*edits, **options)


def test_so_are_changed_data(edited, tmp_path):
    with pytest.raises(Refitted):
        edited(("\n1999,", "\n\n1999,"), file=tmp_path / "data" / "wcvi" / "wcvi.csv")
