import os
import subprocess
import sys
from pathlib import Path

import pytest

import assess


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "wcvi" in item.fixturenames:
            item.add_marker(pytest.mark.long)


@pytest.fixture(scope="session")
def wcvi(tmp_path_factory):
    """The default WCVI run, shared by every test that needs a real fit. They all count as long."""
    return assess.run("wcvi", tmp_path_factory.mktemp("runs") / "wcvi")


@pytest.fixture
def command(tmp_path):
    """Runs the command line in a new process, in an empty folder."""

    def run(*arguments, python=()):
        line = [sys.executable, *python, "-m", "assess", *map(str, arguments)]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, encoding="utf-8")

    return run


@pytest.fixture
def peer_data():
    if "ASSESS_PEER_DATA" not in os.environ:
        pytest.skip("ASSESS_PEER_DATA does not name a folder of other programs' data")
    return Path(os.environ["ASSESS_PEER_DATA"]).resolve()


@pytest.fixture(scope="session")
def cluster():
    """Two Dask workers, each a process of its own, on loopback."""
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as own:
        yield own
