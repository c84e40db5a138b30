"""Bringing a table to thousands, kilograms and tonnes."""

from dataclasses import replace

from assess.readers.aged.catches import CAUGHT, TOTALS
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import Grid
from assess.readers.tables.sheets import Sheet
from assess.stock.units import INDIVIDUALS, TONNES, conversion, standard_unit

_STANDARD = dict.fromkeys(CAUGHT, "thousands") | dict.fromkeys((*TOTALS, "total_catch"), "t")


def in_standard_unit(frame: Frame, sheet: Sheet) -> Grid:
    grid = sheet.grid()
    ours = "kg" if sheet.quantity.endswith("weight") else _STANDARD.get(sheet.quantity)
    if ours is None:
        return grid.holding(grid.values / 100) if sheet.unit in ("%", "percent") else grid
    if not sheet.unit:
        frame.note("with no unit stated, these are assumed: {}.", f"{replace(sheet, name='').what} in {ours}")
        return grid
    factor = conversion(standard_unit(sheet.unit) or "", ours)
    if factor is None:
        choices = ", ".join(TONNES if ours in TONNES else INDIVIDUALS)
        raise sheet.error(f"expected the unit of {sheet.what} to be one of {choices}, found '{sheet.unit}'")
    return grid.holding(grid.values * factor)
