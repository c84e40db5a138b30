"""Taking a fleet's discards as a fleet of their own."""

from dataclasses import replace

import numpy as np

from assess.biology.arrays import Floats
from assess.stock.observations import Discards, Fleet
from assess.stock.stock import Stock


def separate_discards(stock: Stock) -> Stock:
    """Each fleet that both lands and discards becomes `NAME` and `NAME discards`, with the same sum."""
    return replace(stock, fleets=tuple(part for fleet in stock.fleets for part in _parts(stock, fleet)))


def _parts(stock: Stock, fleet: Fleet) -> list[Fleet]:
    discards = fleet.discards
    if discards is None or fleet.at_age is None or not discards.share.any() or (discards.share == 1).all():
        return [fleet]
    at_age, kept = fleet.at_age, 1 - discards.share
    numbers = np.nan_to_num(at_age)
    # A year with no sample is split as the mean composition would be.
    numbers = np.where(numbers.any(axis=1, keepdims=True), numbers, numbers.sum(axis=0))

    def part(name: str, share: Floats, weight: Floats, discarded: Discards | None) -> Fleet:
        own = replace(fleet, name=name, weight=weight, at_age=at_age * share, discards=discarded, selectivity=None)
        amount, whole = (stock.per_animal(series, stock.units.catch_measure) * numbers for series in (own, fleet))
        return replace(own, catch=fleet.catch * (amount * share).sum(axis=1) / whole.sum(axis=1))

    landed = np.divide(fleet.landed_weight, kept, out=fleet.weight.copy(), where=kept * fleet.landed_weight > 0)
    thrown = np.where(discards.weight > 0, discards.weight, fleet.weight)
    return [
        part(fleet.name, kept, landed, None),
        part(f"{fleet.name} discards", discards.share, thrown, Discards(share=np.ones_like(kept), weight=thrown)),
    ]
