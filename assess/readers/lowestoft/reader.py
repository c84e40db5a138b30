"""A Lowestoft folder, read to a `Stock`."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats, ratio
from assess.errors import InputError
from assess.readers.aged import observed
from assess.readers.aged.biology import biology, catch_weight
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import Grid, spans
from assess.readers.lowestoft.folder import UNUSED, find
from assess.readers.lowestoft.text import Survey, read_quantity, read_surveys
from assess.stock.life_history import LifeHistory
from assess.stock.observations import FISHERY, Discards, Fleet, Index
from assess.stock.stock import Biology, Stock

_CALLED = {
    "total": "total catch",
    "fishing_before": "share of F before spawning",
    "natural_before": "share of M before spawning",
}
# Rounding in the files accounts for smaller differences.
_TOLERANCE = 0.05


def read(
    path: Path, *, plus_group: bool = True, life_history: LifeHistory | None = None, ignore: Collection[str] = ()
) -> Stock:
    files = find(path)
    tables, faults = {}, []
    for key, file in files.items():
        try:
            if key not in ("index", "surveys") and not key.startswith(UNUSED):
                tables[key] = read_quantity(file, _CALLED.get(key, key.replace("_", " ")))
        except InputError as error:
            # The total is only a check on the rest, and is often left to go stale.
            if key != "total":
                raise
            faults.append(f"the total catch is not used: {str(error).replace(str(file), file.name)}.")
    grids = {key: grid for key, (grid, _) in tables.items()}
    frame = Frame.of_catch(path, grids["catch"], plus_group)
    for fault in faults:
        frame.note(fault)
    for grid, surplus in tables.values():
        if surplus:
            frame.note(
                "rows past those that the header states are not used: {}.", f"{grid.path.name} from line {surplus}"
            )
    at_age = observed.numbers_caught(frame, grids["catch"])
    weight = catch_weight(frame, grids, at_age > 0, life_history)
    life = biology(frame, grids, weight, at_age > 0, life_history)
    surveys, promised = read_surveys(files["surveys"])
    if len(surveys) < promised < 100:
        frame.note(f"{files['surveys'].name} promises {promised} surveys but holds {len(surveys)}. Is it cut short?")
    indices = [_index(frame, survey, life) for survey in surveys]
    fleets = [_fleet(frame, grids, at_age, weight)]
    return frame.stock(fleets, indices, life, ignore, files=tuple(dict.fromkeys(files.values())))


def _fleet(frame: Frame, grids: dict[str, Grid], at_age: Floats, weight: Floats) -> Fleet:
    discards = _discards(frame, grids, at_age, weight)
    stated = None
    if "total" in grids:
        stated = observed.numbers_caught(frame, grids["total"])[:, 0]
    # With discards, the total might be of the catch or only of the landings.
    fleet = observed.fleet(frame, FISHERY, at_age, weight, None if discards else stated, discards=discards)
    if stated is not None:
        landings = (at_age * fleet.landed_weight).sum(axis=1)
        apart = np.minimum(abs(fleet.catch - stated), abs(landings - stated)) > _TOLERANCE * stated
        if apart.any():
            frame.note(
                f"{grids['total'].path.name} differs by over {_TOLERANCE:.0%} from numbers times weight, "
                f"which is used, in {spans(frame.years[apart])}."
            )
    return fleet


def _discards(frame: Frame, grids: dict[str, Grid], at_age: Floats, weight: Floats) -> Discards | None:
    if "landed_share" not in grids:
        for key in ("landed_weight", "discard_weight"):
            if key in grids:
                frame.note("not used, as no file gives the share landed: {}.", grids[key].path.name)
        return None
    landed = frame.laid(grids["landed_share"])
    # Programs write 0/0 as NA where nothing was caught.
    share = 1 - frame.shares(landed.holding(np.where(np.isnan(landed.values) & ~(at_age > 0), 1, landed.values)))
    if not share.any():
        return None
    kept = frame.laid(grids["landed_weight"]).values if "landed_weight" in grids else np.full(frame.shape, np.nan)
    implied = ratio(weight - (1 - share) * kept, share)
    thrown = np.where(implied > 0, implied, weight)
    if "discard_weight" in grids:
        # A share that rounds to nothing often comes without a weight.
        thrown = frame.weights(grids["discard_weight"], (at_age > 0) & (share > 0.01), thrown)
    elif "landed_weight" not in grids:
        frame.note("there is no discard weight, so the catch's is used for it.")
    apart = abs((at_age * ((1 - share) * kept + share * thrown)).sum(axis=1) - (at_age * weight).sum(axis=1))
    if (off := apart > _TOLERANCE * (at_age * weight).sum(axis=1)).any():
        frame.note(
            f"landed and discard weights do not add up to the catch's in {spans(frame.years[off])}; "
            "landings are taken as catch less discards."
        )
    return Discards(share=share, weight=thrown)


def _index(frame: Frame, survey: Survey, life: Biology) -> Index:
    if survey.index.ages is not None:
        return observed.survey_at_age(frame, survey.name, survey.index, "numbers", survey.timing)
    frame.note("with no ages, so taken as an index of spawning biomass: {}.", survey.name)
    values = observed.survey_years(frame, survey.name, survey.index).values[:, 0]
    return observed.index(
        frame,
        survey.name,
        values,
        "biomass",
        survey.timing,
        selectivity=[1.0] * len(frame.ages),
        weight=life.maturity * life.spawning_weight,
    )
