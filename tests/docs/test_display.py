"""What a notebook or a prompt shows of the public values, and a run's figures."""

import io
import re
from dataclasses import replace
from html import unescape

import matplotlib
import numpy as np
import pandas as pd
import pytest

import assess
from assess.report import canvas, page
from assess.stock.pairs import PairedStocks
from tests import members, pairs
from tests.docs.manual import ROOT
from tests.readers import agepro_samples

pytestmark = pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")
NAME = "<img src=x> & \x1b[2J"


def rows(value):
    cells = (re.findall(r"<t[dh]>(.*?)</t[dh]>", row) for row in value._repr_html_().split("</tr>"))
    head, *body = [list(map(unescape, row)) for row in cells if row]
    return [dict(zip(head, row, strict=True)) for row in body]


def with_named_index(path):
    stock = assess.read(ROOT / "data" / path)
    return replace(stock, indices=(replace(stock.indices[0], name=NAME),), notes=(NAME,))


@pytest.fixture(scope="module")
def projected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("projected")
    return assess.run(agepro_samples.write(folder, CASEID="<img src=x> & co"), folder / "run")


@pytest.mark.parametrize(
    "make",
    [
        lambda: with_named_index("groundfish/tables"),
        lambda: with_named_index("kachemak/simulated"),
        lambda: PairedStocks(stocks=(replace(pairs.simulated(1), name=NAME),)),
        lambda: assess.project(members.by_age(), {NAME: assess.FixedRate(rate=0.1)}, years=3),
    ],
    ids=["stock", "lengths", "pairs", "outcome"],
)
def test_users_names_stay_text(make):
    value = make()
    assert "&lt;img src=x&gt; &amp;" in value._repr_html_()
    assert "<img" not in value._repr_html_()
    assert "<img src=x>" in repr(value)
    assert repr(value).isprintable()
    assert len(repr(value)) < 200


def test_a_stock_shows_its_files_numbers():
    stock = assess.read(ROOT / "data/kachemak/simulated")
    assert repr(stock).startswith("<LengthStock: 1971–1995, ages 1–6, 1 index (survey)")
    shown = [float(row["catch (t)"].replace(",", "")) for row in rows(stock)]
    np.testing.assert_allclose(shown, stock.catch, rtol=1e-3)


@pytest.mark.parametrize(
    "make",
    [
        members.by_age,
        members.by_length,
        members.by_production,
        lambda: assess.pool([members.by_age(), members.by_production()]),
    ],
    ids=["age", "length", "production", "ensemble"],
)
def test_a_population_shows_its_last_year(make):
    population = make()
    assert re.fullmatch(rf"<\w+: {len(population)} draws, \d+–2007(, ages \S+)?>", repr(population))
    catch = next(row for row in rows(population) if row["quantity"] == "catch")
    assert catch["year"] == "2007"
    assert float(catch["median"].replace(",", "")) == pytest.approx(np.median(population.history["catch"][:, -1]), 1e-3)


def test_reference_points_show_their_values():
    points = assess.reference_points(members.by_production())
    assert re.fullmatch(r"<ReferencePoints: \d+ points, for each of 4 draws>", repr(points))
    # Schaefer's MSY is r K / 4.
    assert next(row["median"] for row in rows(points) if row["name"] == "msy") == "200"


def test_a_run_shows_its_advice_and_a_population_needs_no_history(projected):
    assert "<img" not in projected._repr_html_()
    assert all(paragraph in unescape(projected._repr_html_()) for paragraph in projected.advice().split("\n\n"))
    assert "200 draws, from 2021" in assess.load_population(projected.folder)._repr_html_()


def assert_opens_as_it_was(run, monkeypatch):
    saved = assess.load_run(run.folder)
    assert saved.advice() == run.advice()
    assert saved.tables.keys() == run.tables.keys()
    for name, table in run.tables.items():
        pd.testing.assert_frame_equal(saved.tables[name], table.reset_index(drop=True), check_dtype=False, obj=name)
    images = re.findall(r'<img src="(data:[^"]+)"', run.report.read_text("utf-8"))
    monkeypatch.setattr(canvas, "styled", canvas.as_image)
    assert images
    assert [saved.figure(name) for name in saved.figures] == images


def test_a_saved_run_has_its_reports_figures(projected, monkeypatch):
    assert_opens_as_it_was(projected, monkeypatch)


def test_a_figure_has_the_reports_look_and_leaves_the_users_settings(projected):
    with matplotlib.rc_context({"font.size": 30}):
        figure = projected.figure(projected.figures[0])
        figure.savefig(io.BytesIO(), format="pdf")
        assert matplotlib.rcParams["font.size"] == 30
        assert {label.get_fontsize() for label in figure.axes[0].get_yticklabels()} == {9}
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_figure_of_several_things_is_named_for_each(monkeypatch):
    def template(tables, summary, texts, image):
        image("length_fits", "fishery"), image("length_fits", "survey"), image("case", "only")

    monkeypatch.setattr(page, "_filled", template)
    assert list(page.figures_of({}, {})) == ["length_fits[fishery]", "length_fits[survey]", "case"]


def test_a_wrong_name_is_refused(projected, tmp_path):
    with pytest.raises(assess.InputError, match=projected.figures[0]):
        projected.figure(projected.figures[0] + "s")
    with pytest.raises(assess.InputError, match="not a run folder"):
        assess.load_run(tmp_path)


@pytest.mark.long
def test_a_fit_shows_its_parameters_and_a_saved_one_its_figures(wcvi, monkeypatch):
    shown = next(row for row in rows(wcvi.fit) if row["parameter"] == "natural_mortality")
    assert float(shown["median"]) == pytest.approx(wcvi.fit.posterior["natural_mortality"].median().item(), 1e-3)
    assert repr(wcvi.fit).endswith(" draws, converged>")
    failed = replace(wcvi.fit, convergence=replace(wcvi.fit.convergence, divergences=7))
    assert "NOT converged" in repr(failed)
    assert "Divergences: 7" in failed._repr_html_()
    assert_opens_as_it_was(wcvi, monkeypatch)


@pytest.mark.long
def test_a_bootstrap_shows_its_estimates():
    replicates = assess.VPA(assess.read(ROOT / "data/groundfish/tables")).bootstrap(50)
    assert repr(replicates) == "<Bootstrap: VPA, 50 replicates, converged>"
    assert [row["quantity"] for row in rows(replicates)] == list(replicates.table()["quantity"])
