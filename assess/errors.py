"""What the package raises, or warns of, when input or a fit is wrong."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

# ArviZ 0.23 announces its successor when PyMC imports it, which a user of this package can do nothing about. The filter
# is here because every command and every worker process loads this module first.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)

# What a terminal would obey, what reorders the text around it, and what is not a character at all.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""

    def __str__(self) -> str:
        return printable(super().__str__())


class InputWarning(UserWarning):
    """Input that was accepted, but perhaps not as its author meant."""


class ConvergenceWarning(UserWarning):
    """A fit whose draws may not represent the posterior."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else all of them."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1)
    if nearest:
        return f"Did you mean '{folded[nearest[0]]}'?"
    return f"The choices are: {', '.join(names)}."


def in_words(names: Iterable[str]) -> str:
    """As "a, b and c"; empty if there are none."""
    *first, last = list(names) or [""]
    return " and ".join(filter(None, (", ".join(first), last)))


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Starts the message of any input error inside with its place."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def require_choice(what: str, value: str, choices: Iterable[str]) -> None:
    names = list(choices)
    if value not in names:
        raise InputError(f"unknown {what} '{value}'. {suggest(str(value), names)}")


def adds_up_to_one(probabilities: Iterable[float]) -> bool:
    """With none negative, and allowing for their being written to two places."""
    values = list(probabilities)
    return min(values) >= 0 and abs(sum(values) - 1) <= 0.011


def require_seed(seed: int) -> None:
    require(0 <= seed < 2**63, f"seed must be a whole number from 0 to 2^63 − 1, not {seed}")
