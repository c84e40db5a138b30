"""What keeps a large report readable."""

import base64
import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import assess
from assess.report import canvas, page, words


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return assess.reproject(Path(__file__).parents[1] / "saved" / "format-1", out=tmp_path_factory.mktemp("run") / "a")


def text_of(run, monkeypatch, **tables):
    monkeypatch.setattr(canvas, "as_image", lambda draw: "")
    return " ".join(re.sub("<[^>]*>", " ", page.render(run.tables | tables, run.summary, {})).split())


@pytest.mark.parametrize("count", [1, 27, 28, 29, 42, 57, 200])
def test_parts_hold_everything_once_in_full_rows(count):
    parts = [range(count)[part] for part in page.in_parts(count, 7, 4)]
    assert [each for part in parts for each in part] == list(range(count))
    assert len(parts) == -(-count // 28) and all(len(part) % 4 == 0 for part in parts[:-1])
    assert max(map(len, parts)) <= 28


def test_a_tall_figure_is_split_in_the_report_and_whole_in_python(run, monkeypatch):
    bins = run.tables["prior_posterior"]
    one, names = bins[bins["parameter"] == bins["parameter"].iloc[0]], [f"q[{n}]" for n in range(29)]
    tables = run.tables | {"prior_posterior": pd.concat(one.assign(parameter=name) for name in names)}
    as_image = canvas.as_image
    monkeypatch.setattr(canvas, "as_image", lambda draw: as_image(draw) if draw.func.__name__ == "priors" else "")
    html = page.render(tables, run.summary, {})
    parts = [base64.b64decode(each).decode() for each in re.findall('base64,([^"]+)"', html)]
    assert [re.findall(r">Q, (\d+)<", part) for part in parts] == [
        [str(n) for n in own] for own in (range(16), range(16, 29))
    ]
    assert re.search(r"<b>Figure (\d+)\.</b>\s*Where the posterior.*<b>Figure \1,</b> continued", html, re.DOTALL)
    assert len(page.figures_of(tables, run.summary)["priors"]().axes) == 29


def test_labels_cover_no_point_and_no_other_label():
    spots = pd.DataFrame(np.random.default_rng(1).lognormal(0, 0.5, (40, 2)), index=range(1980, 2020))

    def draw():
        figure, (axes, _) = canvas.panels(2, height=3.5)
        axes.plot(spots[0], spots[1], "o")
        axes.autoscale_view()
        assert 2019 in canvas.label_points(axes, spots, spots.index[::-1])
        return figure

    axes = canvas.styled(draw).axes[0]
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) > 15
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert not any(box.count_contains(axes.transData.transform(spots.to_numpy())) for box in boxes[1:])


@pytest.mark.parametrize("count", [1, 30, 31, 100, 107, 1000])
def test_a_table_of_years_stays_short_and_keeps_both_ends(count):
    years = list(range(2026, 2026 + count))
    shown = words.some_years(years)
    assert shown == sorted(set(shown)) and len(shown) <= 30
    assert shown[:10] == years[:10] and shown[-1] == years[-1] and (shown == years) == (count <= 30)


def test_options_that_fail_for_one_cause_share_a_sentence(run, monkeypatch):
    advice = run.tables["advice"]
    under, above = "under it even with no catch", "above it at any catch"
    unsolved = pd.DataFrame({"option": ["to_limit", "to_msy", "to_level[<B>]"], "unsolved": [above, under, under]})
    text = text_of(run, monkeypatch, advice=pd.concat([advice[advice["unsolved"] == ""], unsolved]))
    assert "No TAC can leave the stock at the limit: the median stock is above it at any catch." in text
    assert "No TAC can leave the stock at its MSY level or at &lt;B&gt;: the median stock is under each even" in text


def test_small_words():
    assert [words.year_name(year) for year in (1, 2026)] == ["year 1", "2026"]
    assert [words.decimals(x, 2) for x in (-0.001, -1.234, np.nan)] == ["0.00", "−1.23", "–"]
    assert [words.label(x) for x in ("survivors[2]", "numbers[1980, 2]")] == [
        "Survivors at age 2",
        "Numbers, 1980, age 2",
    ]
