"""The tables of run folders with their columns, and the keys of their summaries.

At a release, run every example with --quick into one folder, and pin them with
`python -m tests.release.columns FOLDER > tests/release/columns-VERSION.json`.
"""

import json
import sys
from pathlib import Path

import pandas as pd

# Their keys are the names of files, libraries and stages, or they are there only if the fit failed.
_VARYING = ("input_hashes", "versions", "seconds", "first_attempt")


def columns_of(run_folder):
    files = sorted(Path(run_folder, "tables").glob("*.csv"))
    tables = {file.name: pd.read_csv(file, nrows=0).columns.tolist() for file in files}
    return tables | {"summary.json": keys_of(json.loads(Path(run_folder, "summary.json").read_text("utf-8")))}


def keys_of(summary):
    within = [f"{key}.{inner}" for key, part in summary.items() if _has_fixed_keys(key, part) for inner in part]
    return [*summary, *within]


def _has_fixed_keys(key, part):
    return isinstance(part, dict) and key not in _VARYING


def lost(then, now):
    """What `then` has and `now` lacks, from lists of columns by table."""
    return [
        f"{table}: {column}"
        for table, columns in then.items()
        for column in columns
        if column not in now.get(table, ())
    ]


if __name__ == "__main__":
    runs = {run.name: columns_of(run) for run in sorted(Path(sys.argv[1]).iterdir())}
    lines = [
        f'"{name}": {{\n' + ",\n".join(f'  "{table}": {json.dumps(own)}' for table, own in tables.items()) + "\n}"
        for name, tables in runs.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
