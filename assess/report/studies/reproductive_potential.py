"""How constant reproductive potential compares with constant SSB, in words."""

from assess.report.words import Summary, Tables, amount

TITLE = "Reproductive potential"
RULES = {"potential": "Constant potential", "ssb": "Constant SSB"}


def warnings(tables: Tables, summary: Summary) -> list[str]:
    return []


def findings(tables: Tables, summary: Summary) -> list[str]:
    potential, ssb = tables["escapement"].iloc[0], tables["escapement"].iloc[1]
    start = f"In the first scenario ({potential.scenario}), holding" if potential.scenario else "Holding"
    first, second = (amount(row.ssb_mean, row.ssb_unit) for row in (potential, ssb))
    return [
        f"{start} reproductive potential at {amount(potential.target, potential.potential_unit)} closes the fishery "
        f"in {potential.years_closed:.1f} of {potential.years} years, and yields "
        f"{amount(potential.catch_mean, ssb.unit)} a year. Holding SSB at {amount(ssb.target, ssb.ssb_unit)} closes "
        f"it in {ssb.years_closed:.1f}, and yields {amount(ssb.catch_mean, ssb.unit)}. Mean SSB is {first} under the "
        f"first and {second} under the second, so the yields also reflect where each holds the stock."
    ]
