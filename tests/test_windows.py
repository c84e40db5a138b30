"""What Windows does differently, imitated: files that are open, folders that are read-only, and its code page."""

import codecs
import errno
import io
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import assess
from assess import InputError
from assess.readers.table import Table
from assess.workflow import folder, swap
from tests.readers.test_series import GOOD
from tests.workflow.test_folder import MINE, contents, write

STATED = "penaeid-sequential"


@pytest.fixture
def hold(monkeypatch):
    """Opens a file as a program on Windows does: neither it nor a folder above it can be moved or deleted.

    Excel also lets no one else write to it.
    """
    held = {}

    def refuse(*paths, writing=False):
        for path in (Path(each).absolute() for each in paths if not isinstance(each, int)):
            if held.get(path) if writing else any(file.is_relative_to(path) for file in held):
                raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))

    def guarded(call, count):
        return lambda *arguments, **options: refuse(*arguments[:count]) or call(*arguments, **options)

    def opened(file, mode="r", *arguments, usual=io.open, **options):
        if set(mode) & set("wa+"):
            refuse(file, writing=True)
        return usual(file, mode, *arguments, **options)

    for name, count in (("rename", 2), ("replace", 2), ("unlink", 1)):
        monkeypatch.setattr(os, name, guarded(getattr(os, name), count))
    for name in ("io.open", "builtins.open"):
        monkeypatch.setattr(name, opened)
    monkeypatch.setattr(swap, "_exchanged_at_once", lambda *_: False)
    return lambda file, excel=True: held.update({file: excel})


@pytest.mark.parametrize("excel", [True, False])
@pytest.mark.parametrize("name", ["tables/both.csv", "tables/old.csv", "draws.nc"])
def test_a_file_that_is_opened_during_the_fit_leaves_the_old_run_whole_and_keeps_the_new(tmp_path, hold, name, excel):
    write(out := tmp_path / "run", "old", mine=True)
    before = contents(out)
    hold(out / name, excel)
    with pytest.raises(InputError, match=f"(?s){name}: is open in another program.*Close it.*draws were saved"):
        write(out, "new")
    assert contents(out) == before and next(tmp_path.glob("run-unfinished-*/draws.nc")).read_text() == "new"


def test_a_file_that_is_opened_after_the_last_check_is_put_back_with_the_rest(tmp_path, hold, monkeypatch):
    write(out := tmp_path / "run", "old", mine=True)
    before = contents(out)
    monkeypatch.setattr(swap, "carry", lambda *_: hold(out / "tables" / "old.csv"))
    with pytest.raises(InputError, match=r"old\.csv: is open"):
        write(out, "new")
    assert contents(out) == before and not list(out.glob("previous*"))


def test_a_failure_among_the_new_files_puts_the_old_ones_back(tmp_path, monkeypatch):
    def rename(source, target, usual=os.rename):
        if Path(source).name == folder.SUMMARY and folder.UNFINISHED in str(source):
            raise KeyboardInterrupt
        usual(source, target)

    write(out := tmp_path / "run", "old", mine=True)
    before = contents(out)
    monkeypatch.chdir(out)
    monkeypatch.setattr(os, "rename", rename)
    with pytest.raises(KeyboardInterrupt, match="draws were saved"):
        write(out, "new")
    assert contents(out) == before


def test_the_users_own_open_file_is_no_obstacle(tmp_path, hold):
    write(out := tmp_path / "run", "old", mine=True)
    write(fresh := tmp_path / "fresh", "new")
    hold(out / "tables" / "mine.csv")
    write(out, "new")
    assert contents(out) == contents(fresh) | MINE


@pytest.mark.parametrize("command", ["run", "run with no fit", "project", "diagnose", "calibrate", "compare"])
def test_every_command_refuses_an_open_table_before_it_works(tmp_path, hold, monkeypatch, command):
    saved, stages = Path(__file__).parent / "saved" / "format-1", []
    write(out := tmp_path / "run", "old")
    hold(out / "tables" / "both.csv")

    def progress(stage):
        stages.append(stage)
        assert len(stages) == 1

    if command in ("diagnose", "calibrate"):
        monkeypatch.setattr("assess.workflow.saved.load_whole", lambda _: (None, SimpleNamespace(summary={})))
    commands = {
        "run": lambda: assess.run("wcvi-production", out, progress=progress),
        "run with no fit": lambda: assess.run(STATED, out, progress=progress),
        "project": lambda: assess.reproject(saved, out=out, progress=progress),
        "diagnose": lambda: assess.diagnose(out, progress=progress),
        "calibrate": lambda: assess.calibrate(out, progress=progress),
        "compare": lambda: assess.compare([saved, shutil.copytree(saved, tmp_path / "copy")], out, progress=progress),
    }
    with pytest.raises(InputError, match=r"both\.csv: is open in another program"):
        commands[command]()


def test_a_read_only_folder_is_refused_at_the_first_try(tmp_path, monkeypatch):
    """On Windows `os.access` calls any folder writable, so `tempfile` goes on to another name, without end."""
    tries = []

    def denied(path, *_, **__):
        tries.append(path)
        assert len(tries) < 100
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patched, pytest.raises(InputError, match="cannot be written: Access is denied"):
        patched.setattr(os, "open", denied)
        patched.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        patched.setattr(tempfile, "TemporaryFile", tempfile.NamedTemporaryFile)
        folder.check_writable(tmp_path / "run")
    assert len(tries) == 1


def as_excel_reads(file):
    raw = file.read_bytes()
    return raw.decode("utf-8-sig" if raw.startswith(codecs.BOM_UTF8) else "cp1252")


def test_tables_open_rightly_in_excel_and_read_back(tmp_path):
    tables = {name: pd.DataFrame({"year": [2001], "name": [name]}) for name in ("Sept-Îles ≤ 1", "plain")}
    folder.write_tables(tmp_path, {str(place): table for place, table in enumerate(tables.values())}, {})
    for place, (name, table) in enumerate(tables.items()):
        assert as_excel_reads(file := tmp_path / "tables" / f"{place}.csv") == f"year,name\n2001,{name}\n"
        assert pd.read_csv(file).equals(table) and Table(file, ["year"]).get("name").cells == [name]
    assert file.read_bytes().isascii()


def test_console_text_is_spelled_out_in_a_code_page(tmp_path):
    (tmp_path / "cod.csv").write_text(GOOD.replace("survey", "relevé Łódź σ ≤ −2"), "utf-8")
    line, page = [sys.executable, "-m", "assess", "check", "cod.csv"], {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(line, cwd=tmp_path, env=os.environ | page, capture_output=True, encoding="cp1252")
    assert done.returncode == 0
    assert "relevé Lódz sigma <= -2" in done.stdout and "relevé Lódz sigma <= -2" in done.stderr
