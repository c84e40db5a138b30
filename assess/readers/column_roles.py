"""What a column of a yearly table holds, as far as its name tells."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from assess.stock.units import INDIVIDUALS, Measure, standard_unit

Role: TypeAlias = Literal[
    "index", "unfamiliar", "catch", "effort", "time", "cv", "se", "log_se", "factor", "interval", "other"
]
ERRORS: tuple[Role, ...] = ("cv", "se", "log_se")
CATCH_NAMES = ("catch", "catches", "total catch", "landings", "yield", "removals")
TOTAL_WORDS = frozenset({"total", "totals", "tot", "sum", "all", "combined", "overall"})
DESCRIPTIONS: dict[Role, str] = {
    "catch": "a catch",
    "effort": "fishing effort",
    "time": "a date or a time of year",
    "cv": "a CV",
    "se": "a standard error",
    "log_se": "a standard error",
    "factor": "a variance or a weighting",
    "interval": "an end of an interval",
}


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SE = _set("se sd sem stderr stdev stddev std sigma err error")
_LOG = _set("log ln")
# Words for a column that describes another, as in `survey_cv` or `year.index1`.
_DESCRIBING: dict[Role, frozenset[str]] = {
    "log_se": frozenset(form for se in _SE for log in _LOG for form in (log + se, se + log)),
    "cv": _set("cv cvs rse pse"),
    "se": _SE | _set("standarderror standarddeviation stderror"),
    "factor": _set("stdevfac var variance lambda weighting precision"),
    "interval": _set("low lower lwr lo lcl lci lcb high upper upr up hi ucl uci ucb ub ci cl min max quantile"),
    "time": _set("year years yr time timing date dates month mon quarter qtr season doy"),
}
_QUALIFIERS = _LOG | _set("of bound limit conf confidence pct percent standard decimal mid start end")
_RATES = _set("cpue lpue npue wpue bpue cpua")
_INDEX = _RATES | _set("index indices indice idx survey surveys abundance acoustic density")
_CATCH = _set("catch catches landing landings landed yield removals harvest discard discards bycatch")
_EFFORT = _set("effort days hours hooks trips boats vessels")
_OTHER = _LOG | _set(
    "tac tacs quota quotas advice advised abc ofl acl price revenue cost mortality fbar fmsy bmsy msy blim "
    "exploitation temperature temp sst salinity depth latitude longitude nao pdo hauls tows stations samples "
    "ratio proportion prop share upwelling climate enso amo oxygen condition pressure nhauls ntows nstations nsamples "
    "nsamp vessel note notes comment comments remark remarks residual residuals predicted fitted dtc dte"
)
# These are often part of an index's name, so they count only as a whole name.
_OTHER_NAMES = _set(
    "source stock species area region id fleet gear country unit units f m z n lat lon age sex length weight "
    "meanweight meanlength countperkg samplesize harvestrate discardrate day week"
)
_PERCENTILE = re.compile(r"(?:^|[\s_.])(?:[xqplu]?[0-9.]+ ?%|[qp]0?(?:2\.?5|05|95|97\.?5)|x(?:2|97)\.5\.?|[lu]9[05])$")
_SPICT = re.compile(r"(obs|time|stdevfac)([cie])([0-9]*)")
_OBSERVED: dict[str, Role] = {"c": "catch", "i": "index", "e": "effort"}


class Named(NamedTuple):
    """of: the words that say which column this one describes."""

    role: Role
    of: tuple[str, ...] = ()


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """`timeI1` has the words time, i and 1."""
    words = tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
    spict = _SPICT.fullmatch("".join(words))
    return tuple(filter(None, spict.groups())) if spict else words


def measure_of(unit: str) -> Measure | None:
    """What a unit such as `kg/tow` counts, if it is known."""
    counted = standard_unit(unit.replace(" per ", "/").split("/")[0])
    return "numbers" if counted in INDIVIDUALS else "biomass" if counted else None


def speaks_of_index(words: Iterable[str]) -> bool:
    return not _INDEX.isdisjoint(words)


def role_by_name(name: str, unit: str = "", beside: Collection[str] = ()) -> Named:
    """beside: the names of the table's columns."""
    words = words_of(name)
    if (spict := _SPICT.fullmatch("".join(words))) and spict[1] == "obs":
        return Named(_OBSERVED[spict[2]])
    # R and pandas number a repeated name, so `cv.1` beside `cv` is not the CV of the first index.
    if (repeated := re.fullmatch(r"(.+)\.[0-9]+", name)) and repeated[1] in beside:
        return role_by_name(repeated[1], unit, beside)
    if _PERCENTILE.search(name.casefold()):
        return Named("interval")
    named = _named_after_another(words, beside) or _describing(words) or Named(_quantity(words, unit))
    # `survey_extent` beside `survey` may well describe it.
    extends_index = speaks_of_index(words[:-1]) and words[-1].isalpha() and words[:-1] in map(words_of, beside)
    if named.role == "index" and extends_index:
        return Named("unfamiliar")
    if named.role == "se" and not _LOG.isdisjoint((*words, *words_of(unit))):
        return Named("log_se", named.of)
    return named


def _named_after_another(words: tuple[str, ...], beside: Iterable[str]) -> Named | None:
    """Even with nothing between the two parts, as in `XSE`."""
    joined, others = "".join(words), {"".join(other): other for other in map(words_of, ["", *beside])}
    for role, marks in _DESCRIBING.items():
        for mark in sorted(marks):
            for rest in (joined.removeprefix(mark), joined.removesuffix(mark)):
                if rest != joined and rest in others:
                    return Named(role, others[rest])
    return None


def _describing(words: tuple[str, ...]) -> Named | None:
    for role, marks in _DESCRIBING.items():
        if marks.isdisjoint(words):
            continue
        rest = tuple(word for word in words if word not in marks | _QUALIFIERS)
        # `Lower Bay survey`, `CPUE season 2` and `std CPUE` are indices.
        may_be_index = role in ("interval", "time") or not {"std", "var"}.isdisjoint(words)
        if words[-1] in marks | _QUALIFIERS or not (may_be_index and speaks_of_index(rest)):
            return Named(role, rest)
    return None


def _quantity(words: tuple[str, ...], unit: str) -> Role:
    per_effort = bool(re.search(r"/|\bper\b", unit)) and not re.search(r"(/|per )\s*(y|yr|year|a)$", unit)
    if "".join(words) in _OTHER_NAMES or not _LOG.isdisjoint(words):
        return "other"
    if not _RATES.isdisjoint(words[-1:]):
        return "index"
    if not _OTHER.isdisjoint(words):
        return "other"
    if not _CATCH.isdisjoint(words):
        if not (per_effort or {"per", "rate", "rates"} & {*words}):
            return "catch"
        return "index" if {"catch", "landings"} & {*words} else "other"
    if not _EFFORT.isdisjoint(words) and "per" not in words:
        return "effort"
    if per_effort and measure_of(unit):
        return "index"
    return "index" if speaks_of_index(words) and _OTHER_NAMES.isdisjoint(words) else "unfamiliar"
