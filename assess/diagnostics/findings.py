"""What a check finds: verdicts, and the tables behind them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

VERDICTS = PASS, WARN, FAIL = "pass", "warn", "fail"


class Finding(NamedTuple):
    check: str
    quantity: str
    value: float
    verdict: str


def verdict(warn: object, fail: object = False) -> str:
    return FAIL if fail else WARN if warn else PASS


@dataclass(frozen=True)
class Checked:
    findings: list[Finding] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.findings, columns=Finding._fields).astype({"value": float}).assign(unit="")

    def added_to(self, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        """Its findings replace any earlier ones of the same checks in `diagnostics`."""
        rows = self.table()
        if (earlier := tables.get("diagnostics")) is not None:
            kept = earlier[~earlier["check"].isin(rows["check"])]
            rows = pd.concat([kept, rows], ignore_index=True) if len(rows) else kept
        return tables | self.tables | {"diagnostics": rows}


def together(parts: Iterable[Checked]) -> Checked:
    whole = Checked()
    for part in parts:
        whole.findings.extend(part.findings)
        whole.tables.update(part.tables)
    return whole
