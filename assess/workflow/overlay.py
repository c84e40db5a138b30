"""Laying some keys of a model file over others."""

from collections.abc import Iterable
from typing import Any

# One of each pair says what the other does.
_EITHER = (
    ("replicates", "simulations"),
    ("retrospective", "mohn_rho"),
    ("observation_cv", "observation_error"),
    ("implementation_cv", "implementation_error"),
)
_BY_KEY = ("projection", "advice", "reference_points", "grid", "population", "life_history")


def displaced(stated: Iterable[str]) -> set[str]:
    """These keys, and those that they take the place of."""
    keys = set(stated)
    return keys.union(*(pair for pair in _EITHER if keys.intersection(pair)))


def _without_rivals(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    rivals = displaced(new) - new.keys()
    return {key: value for key, value in old.items() if key not in rivals}


def overlaid(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """Sections of settings are merged key by key, and changes to biology schedule by schedule. The rest is replaced."""
    merged = old | new
    for key in _BY_KEY:
        if key in old and isinstance(stated := new.get(key, {}), dict):
            kept = _without_rivals(old[key], stated)
            if "rules" in new:
                kept.pop("rule", None)
            if "sex_change" in stated:
                kept = {name: value for name, value in kept.items() if not name.startswith("sex_change")}
            if isinstance(changes := stated.get("biology"), dict) and changes:
                others = {k: v for k, v in kept.get("biology", {}).items() if k.partition("[")[0] not in changes}
                stated = stated | {"biology": others | changes}
            merged[key] = kept | stated
    return merged


def varied(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """Tables are merged at every depth, unless the new one says `replace`, or is of another `kind` or `form`."""
    merged = _without_rivals(old, new)
    for key, value in new.items():
        before = {"kind": old[key]} if key == "recruitment" and isinstance(old.get(key), str) else old.get(key)
        if isinstance(before, dict) and isinstance(value, dict):
            same = all(value[name] == before[name] for name in ("kind", "form") if name in value and name in before)
            value = varied(before, value) if same and value.get("replace") is not True else value
        merged[key] = value
    return merged


def without_marks(settings: dict[str, Any]) -> dict[str, Any]:
    """Of `replace`, once all is merged."""
    kept = {key: value for key, value in settings.items() if (key, value) != ("replace", True)}
    return {key: without_marks(value) if isinstance(value, dict) else value for key, value in kept.items()}
