"""An ASAP fleet's landings and dead discards, joined as one catch."""

import numpy as np

from assess.biology.arrays import Floats, ratio
from assess.biology.lognormal import log_sd
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import Grid, mean_by_age, scaled, spans
from assess.readers.asap import selectivity
from assess.readers.asap.layout import UNKNOWN_CV, AsapFile, FleetData
from assess.stock.observations import Discards, Fleet

NO_WEIGHT = f"a CV of zero or less is taken as {UNKNOWN_CV:g}, as in ASAP, which gives almost no weight to: {{}}."


def read_fleet(frame: Frame, file: AsapFile, data: FleetData, name: str) -> Fleet:
    first, last = data.ages
    counted = (frame.ages >= first) & (frame.ages <= last)
    landed_ages, landings = _split(frame, data.landings, counted)
    thrown_ages, discards = _split(frame, data.discards, counted)
    if (unknown := np.isnan(discards[:-1])).any():
        frame.note("total discards are missing, so taken as zero: {}.", f"{name} in {spans(file.years[unknown])}")
    discards = np.nan_to_num(discards)
    landed_weight = frame.weights(data.landed_weight, (landed_ages > 0) & (landings > 0)[:, None])
    landed = scaled(landed_ages, landings, landed_weight)
    released = frame.shares(data.released)
    dying = released * data.release_mortality
    at_age, weight, thrown_back = landed, landed_weight, None
    if discards.any():
        thrown_weight = frame.weights(data.discard_weight, (thrown_ages > 0) & (discards > 0)[:, None], landed_weight)
        thrown = scaled(thrown_ages, discards, thrown_weight)
        unaged = np.isnan(thrown).any(axis=1)
        # With no release proportions to go by, discards are taken to be like the landings.
        odds = np.where(released.any(axis=1, keepdims=True), ratio(released, 1 - released, 0), 1)
        thrown[unaged] = scaled(landed * odds, discards, thrown_weight)[unaged]
        if unaged.any():
            frame.note(
                "discards have no ages, so take them from the landings and release proportions: {}.",
                f"{name} in {spans(frame.years[unaged])}",
            )
        at_age = landed + thrown
        frame.note(
            "landings and discards are fitted as one catch, so a discard sample size is used only in a year with no "
            "landings, and release proportions and mortality only where discards have no ages: {}.",
            name,
        )
        thrown_back = Discards(share=_share(thrown, at_age, dying, released, discards, landings), weight=thrown_weight)
        weight = landed_weight + thrown_back.share * (thrown_weight - landed_weight)
    else:
        frame.note(
            "no discards are given, so release proportions and mortality, and the discards' weights, CVs, sample sizes "
            "and lambda, are not used: {}.",
            name,
        )
    if (unknown := np.isnan(landings[:-1])).any():
        frame.note(
            "the total catch is missing, so is estimated, without its ages: {}.",
            f"{name} in {spans(frame.catch_years[unknown])}",
        )
    if not counted.all():
        frame.note(
            "as in ASAP, a fleet's total counts only its range of ages, though its selectivity may kill others: {}.",
            f"{name} (ages {spans(frame.ages[counted])})",
        )
    if (idle := (landings + discards == 0)[:-1]).any():
        frame.note("no catch, so no CV or sample size is used: {}.", f"{name} in {spans(file.years[idle])}")
    at_age = np.where(counted, at_age, np.nan)
    sampled = np.nansum(at_age, axis=1) > 0
    landed_size, thrown_size = (frame.extended(data.by_year[f"{what} sample size"], 0) for what in ("catch", "discard"))
    return Fleet(
        name=name,
        catch=landings + discards,
        weight=weight,
        at_age=at_age if sampled.any() else None,
        discards=thrown_back,
        cv=_cv(frame, data, name, landings, discards),
        sample_size=np.where(landings > 0, landed_size, thrown_size) * sampled if sampled.any() else None,
        selectivity=selectivity.of_fleet(file, data),
        ages=None if counted.all() else data.ages,
    )


def _split(frame: Frame, table: Grid, counted: np.ndarray) -> tuple[Floats, Floats]:
    """The composition over the `counted` ages, and the total."""
    values = frame.extended(table.negatives_missing().values)
    composition, totals = values[:, :-1], values[:, -1]
    if (unused := (composition > 0) & ~(counted & (totals > 0)[:, None])).any():
        frame.note("outside the fleet's ages, or with no total, so not used: {}.", frame.cells(table, unused))
    return np.where(counted, composition, 0), totals


def _share(
    thrown: Floats, at_age: Floats, dying: Floats, released: Floats, discards: Floats, landings: Floats
) -> Floats:
    """Where no catch at age gives it: the release proportions, else the age's other years, else the year's weights."""
    seen = ratio(thrown, at_age)
    usual = mean_by_age(seen, at_age > 0)
    fallback = np.where(np.isnan(usual), ratio(discards, landings + discards, 0)[:, None], usual)
    fallback = np.where(dying.any(axis=1, keepdims=True), ratio(dying, dying + 1 - released, 0), fallback)
    share = np.where(at_age > 0, seen, fallback)
    share[(discards == 0) & (landings > 0)] = 0
    share[-1] = share[-2]
    return share


def _cv(frame: Frame, data: FleetData, name: str, landings: Floats, discards: Floats) -> Floats | None:
    """Of the sum of two independent totals. A year with no catch and none stated has the mean of the others."""
    landed, thrown = (frame.extended(data.by_year[f"{what} CV"], None) for what in ("catch", "discard"))
    for what, own, amount in (("catch", landed, landings), ("discards", thrown, discards)):
        if (unknown := (own == 0) & (amount > 0)).any():
            frame.note(NO_WEIGHT, f"the {what} of {name} in {spans(frame.years[unknown])}")
            own[unknown] = UNKNOWN_CV
    # ASAP fits the landings apart. In full, the CV of unknown discards would take away their weight too.
    thrown = np.where((thrown == UNKNOWN_CV) & (landings > 0), log_sd(thrown), thrown)
    cv = ratio(np.hypot(landed * landings, thrown * discards), landings + discards, landed)
    return np.where(cv > 0, cv, cv[cv > 0].mean()) if cv.any() else None
