"""A run folder appears whole or not at all."""

import errno
import json
import os
import subprocess
import sys

import pandas as pd
import pytest

import assess
from assess.workflow import folder, swap

MINE = {"notes.txt": b"Mine", "tables/mine.csv": b"1", "scripts/plot.R": b"2"}
# Writes the run "new", and is killed at the start of the given call on the file system.
KILLED = """
import os, sys
from pathlib import Path
from assess.workflow import folder, swap
from tests.workflow.test_folder import write

if sys.argv[2] == "portable":
    swap._exchanged_at_once = lambda *_: False
for step in range(1, 1000):
    write(out := Path(sys.argv[1], str(step), "run"), "old", mine=True)
    if not (child := os.fork()):
        left = [step]
        def count(event, _):
            if event == "open" or event.startswith(("os.", "shutil.", "ctypes.")):
                left[0] -= 1
                if not left[0]:
                    os._exit(9)
        sys.addaudithook(count)
        write(out, "new")
        os._exit(0)
    if not os.waitpid(child, 0)[1]:
        break
"""


def write(out, name, mine=False):
    with folder.writing(out) as staging:
        for file in (folder.DRAWS, folder.REPORT, *[folder.BSN] * (name == "old")):
            (staging / file).write_text(name)
        tables = {each: pd.DataFrame({"run": [name]}) for each in ("both", name)}
        folder.write_tables(staging, tables, {"format_version": 1, "converged": True})
    for path, content in MINE.items() if mine else ():
        (out / path).parent.mkdir(exist_ok=True)
        (out / path).write_bytes(content)


def contents(out):
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in out.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """What each run's folder holds, with the user's files."""
    place = tmp_path_factory.mktemp("whole")
    for name in ("old", "new"):
        write(place / name, name)
    return {name: contents(place / name) | MINE for name in ("old", "new")}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("way", ["native", "portable"])
def test_a_kill_at_any_step_leaves_one_run_whole(tmp_path, whole, way, request):
    subprocess.run([sys.executable, "-c", KILLED, tmp_path, way], check=True, cwd=request.config.rootpath)
    left = []
    for place in tmp_path.iterdir():
        (out,) = [place / "run"] if (place / "run").exists() else place.glob("run-unfinished-*-previous")
        left.append(next(name for name, files in whole.items() if contents(out) == files))
    assert left.count("old") > 10 and left.count("new") > 1


@pytest.mark.parametrize("where", ["outside", "inside", "locked"])
def test_a_new_run_leaves_no_stale_file_and_keeps_the_users(tmp_path, whole, monkeypatch, where):
    def locked(*_):
        raise PermissionError

    write(out := tmp_path / "run", "old", mine=True)
    (out / "latest").symlink_to("scripts")
    monkeypatch.chdir(out if where == "inside" else tmp_path)
    if where == "locked":
        monkeypatch.setattr(swap, "exchange", locked)
    write(out, "new")
    assert (out / "latest").is_symlink() and os.path.exists(os.getcwd())  # noqa: PTH109, PTH110
    (out / "latest").unlink()
    assert contents(out) == whole["new"] and list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_leaves_the_last_run_and_the_new_draws(tmp_path, whole, monkeypatch, failure):
    def fail(_):
        raise failure

    write(out := tmp_path / "run", "old", mine=True)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure), match="draws were saved in"):
        write(out, "new")
    assert contents(out) == whole["old"] and next(tmp_path.glob("run-unfinished-*/draws.nc")).read_text() == "new"


def test_a_folder_that_is_filled_meanwhile_with_something_else_is_left_alone(tmp_path):
    with pytest.raises(assess.InputError, match="is not a run folder"), folder.writing(out := tmp_path / "run") as new:
        (new / folder.REPORT).write_text("New")
        out.mkdir()
        (out / folder.REPORT).write_text("Mine")
    assert contents(tmp_path) == {"run/report.html": b"Mine"}


def test_no_name_in_a_table_becomes_a_formula(tmp_path):
    names = ["=1+1", "+1", "-1", "@A1", "\t=1", "plain"]
    folder.write_tables(tmp_path, {"table": pd.DataFrame({"=name": names, "value": -1.5})}, {})
    table = pd.read_csv(tmp_path / "tables" / "table.csv")
    assert table["'=name"].tolist() == [f"'{name}" for name in names[:-1]] + ["plain"] and set(table["value"]) == {-1.5}
    assert json.loads((tmp_path / folder.SUMMARY).read_text())["tables"] == ["table"]
