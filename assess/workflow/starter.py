"""Writing a commented model file for a user's data."""

import json
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from assess.errors import InputError, require, require_choice
from assess.models.catchability import MIN_YEARS
from assess.readers.formats import TITLES, format_of, read
from assess.stock.life_history import LifeHistory
from assess.stock.stock import Stock
from assess.workflow.choose_model import MODELS


def init(data: str | Path, out: str | Path | None = None, *, model: str | None = None) -> Path:
    """Write a model file that runs unedited, by default in the working folder. Returns its path.

    model: "synthesis" or "vpa"; by default "vpa" for a VPA/ADAPT file and "synthesis" for any other.
    """
    require_choice("model", model or "synthesis", MODELS)
    data = Path(data)
    name = data.resolve().name if data.is_dir() else data.stem
    out = Path(out or f"{name}.toml")
    require(out.suffix.casefold() == ".toml", f"{out}: a model file's name must end in .toml")
    require(not out.exists(), f"{out}: already exists; choose another --out")
    stock, layout = read(data), format_of(data)
    kind = model or ("vpa" if layout == "adapt" else "synthesis")
    try:
        with warnings.catch_warnings(action="ignore"):
            chosen = MODELS[kind](stock, autocorrelated=stock.aged)
    except InputError as error:
        raise InputError(f"{data}: {error}") from None
    templates = Environment(
        loader=PackageLoader("assess.workflow"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"toml": _toml, "key": _key}
    text = templates.get_template("model.toml.jinja").render(
        title=name,
        data=_seen_from(out.resolve().parent, data.resolve()),
        layout=layout,
        layout_title=TITLES[layout],
        stock=stock,
        kind=kind,
        model=chosen,
        life=_placeholder(stock) if layout == "series" else None,
        rates=(-np.expm1(-_adult_mortality(stock) * np.array([1, 0.5]))).round(2),
        has_effort=stock.effort is not None and ((stock.effort > 0) & (stock.catch > 0)).sum() >= MIN_YEARS,
    )
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(text, "utf-8")
    return out


def _placeholder(stock: Stock) -> LifeHistory:
    """A yearly series can give a weight only for all ages at once."""
    return LifeHistory.placeholder(with_weight=bool(np.ptp(stock.biology.weight, axis=1).any()))


def _adult_mortality(stock: Stock) -> float:
    biology = stock.biology
    return float(np.average(biology.natural_mortality[-1], weights=biology.maturity.mean(axis=0)))


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(own)}" for key, own in value.items()) + " }"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(np.asarray(value).item(), ensure_ascii=False)


def _key(name: object) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else _toml(name)


def _seen_from(folder: Path, file: Path) -> str:
    # On Windows there is no relative path between drives.
    return Path(os.path.relpath(file, folder) if file.anchor == folder.anchor else file).as_posix()
