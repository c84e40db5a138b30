"""Which of a study's scenarios are shown in full, and their rows."""

from collections.abc import Iterable

import pandas as pd

from assess.report.words import Tables


def detailed(scenarios: Iterable[str]) -> list[str]:
    names = list(dict.fromkeys(scenarios))
    return names if len(names) <= 4 else names[:2]


def rows_of(tables: Tables, name: str, scenario: str) -> pd.DataFrame:
    return tables[name][tables[name]["scenario"] == scenario]
