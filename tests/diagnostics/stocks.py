"""Small simulated stocks for the classical battery."""

import numpy as np
from scipy.signal import lfilter

from assess.stock.pairs import Pairs


def pairs_of(spawners, recruits, years=None, name="stock"):
    spawners, recruits = np.asarray(spawners, float), np.asarray(recruits, float)
    years = np.arange(1980, 1980 + len(spawners)) if years is None else np.asarray(years)
    exact = np.zeros(len(years))
    return Pairs(name=name, years=years, spawners=spawners, recruits=recruits, spawners_cv=exact, recruits_cv=exact)


def simulated(name, first, last, seed, without=()):
    # RandomState's stream is frozen, so values recorded from R stay valid.
    random, years = np.random.RandomState(seed), np.arange(first, last + 1)
    spawners = 100 * np.exp(lfilter([0.4], [1, -0.6], random.normal(size=len(years))))
    noise = lfilter([0.5], [1, -0.5, 0.2], random.normal(size=len(years))) + 0.4 * np.sin(1.3 * years)
    recruits, kept = 3 * spawners * np.exp(-0.006 * spawners + noise), ~np.isin(years, without)
    return pairs_of(spawners[kept], recruits[kept], years[kept], name)


STOCKS = (
    simulated("long", 1960, 1999, 1),
    simulated("short", 1982, 1997, 2),
    simulated("gaps", 1965, 1998, 3, without=(1968, 1972, 1973, 1974, 1977)),
    simulated("late", 1975, 2004, 4),
    simulated("early", 1950, 1973, 5),
)
