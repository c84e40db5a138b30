"""ASAP's selectivity curves, as shapes."""

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.readers.asap.layout import AsapFile, Curve, FleetData
from assess.stock.selectivity import FREE, Selectivity, Shape


def shape(file: AsapFile, curve: Curve, counted: np.ndarray | None = None) -> Shape:
    """counted: the ages that an index covers."""
    count = len(file.ages)
    counted = np.ones(count, dtype=bool) if counted is None else counted
    rows = {1: slice(count), 2: slice(count, count + 2), 3: slice(count + 2, None)}[curve.form]
    values, estimated = curve.parameters[rows, 0], curve.parameters[rows, 1] > 0
    if curve.form > 1:
        if estimated.any():
            return "logistic" if curve.form == 2 else "dome"
        values, estimated = _logistics(file.ages, values), np.zeros(count, dtype=bool)
    values, estimated = np.where(counted, values, 0), estimated & counted
    if not ((values >= 0) | estimated).all() or not (values.any() or estimated.any()):
        raise InputError(
            f"{file.path}, line {curve.line}: expected a selectivity that is zero or more at each age, "
            "and not zero at all of them"
        )
    return [FREE if free else float(value) for value, free in zip(values, estimated, strict=True)]


def _logistics(ages: np.ndarray, parameters: Floats) -> Floats:
    """A rising curve, times a falling one if there are four parameters; each has an age at half and a spread."""
    with np.errstate(all="ignore"):
        rising, *falling = (1 / (1 + np.exp((half - ages) / spread)) for half, spread in parameters.reshape(-1, 2))
        curve = rising * (1 - falling[0]) if falling else rising
        return curve / curve.max()


def of_fleet(file: AsapFile, fleet: FleetData) -> Selectivity:
    starts = np.flatnonzero(np.diff(fleet.blocks, prepend=0))
    shapes = {int(file.years[start]): shape(file, file.curves[fleet.blocks[start] - 1]) for start in starts}
    return shapes if len(shapes) > 1 else shapes[int(file.years[0])]
