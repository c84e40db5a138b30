"""The checks' findings in words."""

import textwrap

from assess.report.words import Tables, as_given, decimals, label, number, percent, signed_percent

_NAMES = {
    "tac": "TAC",
    "ssb": "SSB",
    "fishing_mortality": "F",
    "fishing_to_msy": "F over F at MSY",
    "msy": "MSY",
}
# Those whose quantities are the model's own names, and not the user's or words already.
_LABELLED = (
    "uninformed",
    "prior_conflict",
    "prior_sensitivity",
    "confounding",
    "mohn_rho",
    "profile",
    "self_test",
    "calibration",
)
_SHARES = {"uninformed": " of the prior's SD", "pareto_k": " of its years", "hindcast_coverage": "", "calibration": ""}
_MOST_LISTED = 6


def quantity_name(name: str) -> str:
    if name.startswith("last_"):
        own = quantity_name(name.removeprefix("last_"))
        return f"Last {own if own.isupper() else own.lower()}"
    return _NAMES.get(name) or label(name)


def _value(check: str, value: float) -> str:
    if check in ("prior_predictive", "posterior_predictive", "pit", "runs"):
        return "p < 0.001" if value < 0.001 else f"p = {as_given(value, 2)}"
    if check in ("without_survey", "self_test"):
        return signed_percent(value)
    if check in _SHARES:
        return percent(value) + _SHARES[check]
    if check == "prior_conflict":
        return "high" if value > 0.5 else "low"
    if check in ("profile", "data_conflict"):
        return f"{number(value, 2)} log units"
    return as_given(value, 4) if check.endswith(("convergence", "refits")) else decimals(value, 2)


def finding(tables: Tables, check: str, verdicts: tuple[str, ...] = ("fail", "warn")) -> str:
    """What did not pass, the worst first."""
    own = tables["diagnostics"].query("check == @check")
    rows = [row for each in verdicts for row in own[own["verdict"] == each].itertuples()]
    parts = []
    for row in rows[:_MOST_LISTED]:
        name = " with ".join(map(quantity_name, row.quantity.split(" with "))) if check in _LABELLED else row.quantity
        parts.append(f"{'without ' * (check == 'without_survey')}{name}: {_value(check, row.value)}")
    return "; ".join(parts) + f"; and {len(rows) - _MOST_LISTED} more" * (len(rows) > _MOST_LISTED)


def failures(tables: Tables) -> list[str]:
    """For beside the advice. A failure to converge has a warning of its own."""
    if "checklist" not in tables:
        return []
    failed = tables["checklist"].query("verdict == 'fail' and check != 'convergence'")
    each = [f"{row.title.lower()} ({finding(tables, row.check, ('fail',))})" for row in failed.itertuples()]
    if not each:
        return []
    text = f"The model fails {len(each)} check{'s' * (len(each) > 1)}: {'; '.join(each)}."
    if "mohn_rho" in set(failed["check"]):
        rho = tables["mohn_rho"]["rho"].iloc[0]
        what = "recruitment" if tables["mohn_rho"]["quantity"].iloc[0].startswith("recruits") else "the stock"
        text += (
            f" In the last few years it first put {what} {percent(abs(rho))} {'higher' if rho > 0 else 'lower'} "
            f"than it does now, so this advice may be too {'generous' if rho > 0 else 'strict'}."
        )
    return [f"{text} The report's diagnostics say what to do."]


def checklist_text(tables: Tables) -> str:
    lines = []
    for row in tables["checklist"].itertuples() if "checklist" in tables else ():
        found = finding(tables, row.check)
        line = f"{row.verdict.upper():<8}{row.title}" + f". {found}" * bool(found)
        lines.append(textwrap.fill(line, 100, subsequent_indent=" " * 8))
    return "\n".join(lines)
