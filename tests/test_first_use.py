"""What a new user meets first, on whatever machine."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import assess


def python(code, **environment):
    line = [sys.executable, "-c", code]
    return subprocess.run(line, env=os.environ | environment, capture_output=True, text=True, check=True)


def test_every_example_is_copied_into_a_new_folder(tmp_path):
    for name, title in assess.examples().items():
        written = assess.copy_example(name, tmp_path / name / "new")
        assert tomllib.loads(written.read_text("utf-8"))["title"] == title


@pytest.mark.parametrize(
    "code",
    [
        "import assess; assess.Production; import assess.models.production.graph",
        "from assess.workers import Workers\n"
        "Workers(2).map(lambda name: __import__(name) and 0, {'a': 'arviz', 'b': 'arviz'}, 'processes')",
    ],
    ids=["python", "worker process"],
)
@pytest.mark.long
def test_arviz_does_not_announce_its_successor(tmp_path, code):
    # It does so once a day, by a stamp in the user's cache.
    assert "ArviZ" not in python(code, XDG_CACHE_HOME=str(tmp_path)).stderr


def test_cores_are_counted_within_a_containers_quota():
    code = """
import builtins, io, os
limit, exists, usual = "/sys/fs/cgroup/cpu.max", os.path.exists, builtins.open
os.cpu_count, os.sched_getaffinity = lambda: 64, lambda _: set(range(32))
os.path.exists = lambda path: path == limit or exists(path)
builtins.open = lambda path, *a, **k: io.StringIO("300000 100000") if path == limit else usual(path, *a, **k)
from assess.projection.threads import allowed_threads
print(allowed_threads())
"""
    assert python(code).stdout.strip() == "3"


def test_the_lowest_typer_is_one_that_works_with_the_present_click():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    (typer,) = (line for line in project["dependencies"] if line.startswith("typer"))
    assert tuple(map(int, typer.removeprefix("typer>=").split("."))) >= (0, 18)
