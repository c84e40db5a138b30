"""Figures that a second process draws."""

import sys
import time
from pathlib import Path

import pytest

import assess
from assess.report import assistant, canvas, page


@pytest.fixture(scope="module")
def run():
    return assess.load_run(Path(__file__).parents[1] / "saved" / "format-1")


def test_its_images_make_the_same_report_whatever_is_in_the_working_folder(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jinja2.py").write_text("raise SystemExit", "utf-8")
    with assistant.standing_by():
        (process,) = assistant._idle
        with assistant.drawing(run.tables, run.summary) as drawn:
            alone = page.render(run.tables, run.summary, {})
            assert process.wait(300) == 0
    assert list(drawn) == list(range(alone.count("<img")))[::-1]
    monkeypatch.setattr(canvas, "as_image", None)
    assert page.render(run.tables, run.summary, {}, drawn) == alone


def test_what_it_has_not_drawn_is_drawn_as_usual(run, monkeypatch):
    monkeypatch.setattr(canvas, "as_image", lambda draw: "own")
    sources = [part.split('"')[0] for part in page.render(run.tables, run.summary, {}, {1: "its"}).split('<img src="')]
    assert sources[1:4] == ["own", "its", "own"] and sources.count("its") == 1


@pytest.mark.parametrize("fault", ["cannot start", "has died"])
def test_a_failed_assistant_draws_nothing_and_stops_nothing(run, fault, monkeypatch, tmp_path):
    if fault == "cannot start":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    with assistant.standing_by():
        for process in assistant._idle:
            process.kill()
            process.wait()
        with assistant.drawing(run.tables, run.summary) as drawn:
            time.sleep(0.1)
    assert not drawn and not assistant._idle


def test_it_does_not_outlive_a_command_that_fails_or_is_killed():
    with pytest.raises(assess.InputError), assistant.standing_by():
        (process,) = assistant._idle
        raise assess.InputError("bad input")
    assert process.poll() is not None
    with assistant.standing_by():
        (process,) = assistant._idle
        process.stdin.close()
        assert process.wait(300) == 1
