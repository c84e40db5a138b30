"""The fleets that tables of catch, landings, discards and their weights describe."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from assess.errors import suggest
from assess.readers.aged.catches import CAUGHT, OF_A_FLEET, TOLERANCE, Grids, as_flr_has_them
from assess.readers.aged.combined import TOTAL_NAMES, are_proportional, is_sum, shares_no_year, without_total
from assess.readers.aged.frame import Frame
from assess.readers.tables.flr import Slot
from assess.readers.tables.measures import in_standard_unit
from assess.readers.tables.sheets import Sheet
from assess.stock.observations import FISHERY, Fleet


def by_fleet(frame: Frame, sheets: Sequence[Sheet]) -> dict[str, dict[str, Sheet]]:
    """A weight that names no fleet is that of every fleet without one of its own."""
    names = {sheet.name.casefold(): sheet.name or FISHERY for sheet in sheets if sheet.quantity in CAUGHT}
    fleets: dict[str, dict[str, Sheet]] = {name: {} for name in names.values()}
    listed = sorted((sheet for sheet in sheets if sheet.quantity in OF_A_FLEET), key=lambda sheet: bool(sheet.name))
    for sheet in listed:
        if not sheet.name and (sheet.quantity.endswith("weight") or (sheet.quantity not in CAUGHT and len(names) == 1)):
            owners = list(fleets)
        elif sheet.name.casefold() in names:
            owners = [names[sheet.name.casefold()]]
        elif not sheet.name:
            owners = []
        else:
            raise sheet.error(f"expected {sheet.what} to name a fleet that has a catch. {suggest(sheet.name, fleets)}")
        for owner in owners:
            fleets[owner][sheet.quantity] = sheet
    for sheet in listed:
        if all(sheet is not own.get(sheet.quantity) for own in fleets.values()):
            frame.note("not used, as the fleets have their own tables: {}.", frame.called(sheet.grid()))
    return fleets


def grids_of(frame: Frame, sheets: Mapping[str, Sheet]) -> Grids:
    """One fleet's tables, in the standard units."""
    main = _main(sheets)
    # Beside a total, the ages of the catch may be proportions, which have no unit.
    unitless = "total_catch" in sheets and len(sheets.keys() & set(CAUGHT)) == 1 and main.quantity != "discards"
    grids = {
        key: sheet.grid() if unitless and sheet is main else in_standard_unit(frame, sheet)
        for key, sheet in sheets.items()
    }
    if isinstance(main, Slot):
        return as_flr_has_them(frame, grids)
    if grids.keys() >= {"catch", "discards"} and "landings" not in grids:
        note = "discards are taken as part of the catch; name it 'landings' if they are extra: {}."
        frame.note(note, main.name or FISHERY)
    if grids.keys() >= {"discards", "catch_weight", "landed_weight"} and not grids.keys() >= {"catch", "landings"}:
        frame.note("not used, as there are weights of the landings: {}.", frame.called(grids.pop("catch_weight")))
    return grids


def counted_once(frame: Frame, fleets: dict[str, Grids]) -> dict[str, Grids]:
    """A table that is the sum of the fleets is no fleet. Its name may say so, or else its numbers."""
    for name in sorted(fleets, key=lambda name: (name.casefold() not in TOTAL_NAMES, name != FISHERY)):
        others = [grids for other, grids in fleets.items() if other != name]
        if not others:
            break
        if name == FISHERY:
            is_total = is_sum(frame, fleets[name], others) or shares_no_year(frame, fleets[name], others)
        else:
            adds_up = len(others) > 1 and is_sum(frame, fleets[name], others, TOLERANCE / 5)
            is_total = name.casefold() in TOTAL_NAMES or (adds_up and not are_proportional(frame, others))
            if adds_up and not is_total:
                frame.note(
                    f"'{name}' equals the sum of the other fleets, but is added to them. "
                    "If it is their total, name it 'all'."
                )
        if is_total:
            return without_total(frame, fleets, name)
    if FISHERY in fleets and len(fleets) > 1:
        frame.note(
            "names no fleet and is not the sum of those that are named, so it is added to them as the fleet "
            f"'{FISHERY}'. If it includes them, remove it or them: {{}}.",
            ", ".join(frame.called(grid) for key, grid in fleets[FISHERY].items() if key in CAUGHT),
        )
    return fleets


def with_errors(frame: Frame, fleet: Fleet, sheets: Mapping[str, Sheet]) -> Fleet:
    """With the CVs and sample sizes that its tables give."""
    main = _main(sheets)
    cv, sizes = sheets.get("total_catch", main).by_year("cv", frame.years), main.by_year("sample_size", frame.years)
    return replace(
        fleet,
        cv=None if cv is None or not (cv > 0).any() else np.where(cv > 0, cv, cv[cv > 0].mean()),
        sample_size=None if sizes is None else np.nan_to_num(sizes),
    )


def _main(sheets: Mapping[str, Sheet]) -> Sheet:
    return next(sheets[key] for key in CAUGHT if key in sheets)
