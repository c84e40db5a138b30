"""However a study's pieces are shared out, and wherever it is interrupted, its tables are the same."""

import os
import socket
import sys

import pytest

import assess
from assess.policy.surface import search
from assess.projection.threads import allowed_threads
from assess.workers import Workers
from assess.workflow.studies import running

pytestmark = pytest.mark.long

STUDY = """
[population]
recruitment = { form = "ricker", a = 0.01, b = 1e-6, sd = 0.6 }

[life_history]
last_age = 4
natural_mortality = 0.3
maturity = [0, 0.5, 1, 1]
selectivity = [0.2, 0.8, 1, 1]
weight = [0.1, 0.3, 0.5, 0.8]
weight_unit = "kg"

[projection]
years = 30
replicates = 700
observation_cv = 0.2

[surface]
rates = [0.2, 0.5, 0.9]
thresholds = [0.2, 0.5]
start = 0.1
halvings = 1
objectives = ["yield_less_sd"]
penalties = [0.3]

[estimators]
methods = ["percentage", "fowler"]
shares = [0.25]
history = 6

[reproductive_potential]
target = 0.3

[[factors]]
name = "Taken"
key = "projection.implementation_cv"
values = [0, 0.3]

[[factors]]
name = "SD"
key = "population.recruitment.sd"
values = [0.3, 0.8]
"""


def tables(run):
    """As they are kept, and as they were found."""
    return {name: table.to_csv() for name, table in run.tables.items()} | {
        file.name: file.read_bytes() for file in (run.folder / "tables").iterdir()
    }


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("assess.report.page.render", lambda *_: "")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    (path := tmp_path_factory.mktemp("scale") / "study.toml").write_text(STUDY)
    return path


@pytest.fixture(scope="module")
def on_one_thread(study):
    return tables(assess.run(study, study.with_name("one"), threads=1))


def test_two_threads_give_the_same_tables(study, on_one_thread, tmp_path):
    assert tables(assess.run(study, tmp_path / "run", threads=2)) == on_one_thread
    assert [each.name for each in tmp_path.iterdir()] == ["run"]


def test_processes_give_the_same_tables(study, on_one_thread, tmp_path, monkeypatch):
    usual = Workers.map
    monkeypatch.setattr(Workers, "map", lambda self, work, items, _: usual(self, work, items, "processes"))
    assert tables(assess.run(study, tmp_path / "run", threads=2)) == on_one_thread


def test_a_cluster_gives_the_same_tables(study, on_one_thread, tmp_path, cluster, monkeypatch):
    monkeypatch.setattr(search, "Trial", None)
    assert tables(assess.run(study, tmp_path / "run", scheduler=cluster.scheduler_address)) == on_one_thread


def test_so_does_one_that_loses_a_worker_in_the_middle_of_a_piece(study, on_one_thread, tmp_path, cluster, monkeypatch):
    mark = str(tmp_path / "killed")

    def fatal(work, jobs, position):
        import os
        import signal
        from pathlib import Path

        if position == 1 and not Path(mark).exists():
            Path(mark).write_text(str(os.getpid()))
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return work(*jobs[position])

    monkeypatch.setattr(running, "_one", fatal)
    assert tables(assess.run(study, tmp_path / "run", scheduler=cluster.scheduler_address)) == on_one_thread
    assert int((tmp_path / "killed").read_text()) != os.getpid()


def test_a_resumed_run_equals_an_unbroken_one_and_repeats_nothing(study, on_one_thread, tmp_path, monkeypatch):
    usual, done, said = running._one, [], []

    def interrupted(work, jobs, position):
        if work is search.search_surface:
            if len(done) == 2 and not said:
                raise KeyboardInterrupt
            done.append(position)
        return usual(work, jobs, position)

    monkeypatch.setattr(running, "_one", interrupted)
    with pytest.raises(KeyboardInterrupt):
        assess.run(study, tmp_path / "run", threads=1)
    assert [each.name for each in tmp_path.iterdir()] == ["run-pieces"]
    (tmp_path / "run-pieces" / "notes.txt").write_text("Mine")
    assert tables(assess.run(study, tmp_path / "run", threads=2, progress=said.append)) == on_one_thread
    assert sorted(done) == [0, 1, 2, 3] and "resuming with 2 of 4 done" in said
    assert [each.name for each in (tmp_path / "run-pieces").iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("other", [{"seed": 2}, {"quick": True}, {"text": STUDY.replace("0.9]", "1.0]")}])
def test_the_pieces_of_another_run_are_not_taken(tmp_path, monkeypatch, other):
    done = []

    def interrupted(work, jobs, position):
        done.append(position)
        if position:
            raise KeyboardInterrupt
        return {}

    monkeypatch.setattr(running, "_one", interrupted)
    for options in ({}, dict(other)):
        (tmp_path / "study.toml").write_text(options.pop("text", STUDY))
        with pytest.raises(KeyboardInterrupt):
            assess.run(tmp_path / "study.toml", tmp_path / "run", threads=1, **options)
    assert done == [0, 1, 0, 1]


def test_threads_limits_the_work_inside_a_job():
    with Workers(threads=1).ready():
        assert allowed_threads() == 1
    assert Workers(threads=3).map(lambda _: allowed_threads(), {"a": 0, "b": 0}, "threads") == {"a": 1, "b": 1}
    with pytest.raises(assess.InputError, match="threads must be 1 to"):
        Workers(threads=0)


def test_a_scheduler_that_is_not_there_is_an_error_before_any_work(study, tmp_path, monkeypatch):
    monkeypatch.setattr("assess.workers._SECONDS_TO_CONNECT", 1)
    # A port of this test's own, on which nothing listens.
    with socket.socket() as own, pytest.raises(assess.InputError, match="no Dask scheduler answers at"):
        own.bind(("127.0.0.1", 0))
        assess.run(study, tmp_path / "run", scheduler=f"tcp://127.0.0.1:{own.getsockname()[1]}")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(assess.InputError, match="`cluster` extra"):
        assess.run(study, tmp_path / "run", scheduler="unused")
    assert not any(tmp_path.iterdir())
