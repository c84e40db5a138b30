"""Writing a commented model file for a user's data."""

import json
import os
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from assess.errors import require, require_choice
from assess.models.catchability import MIN_YEARS
from assess.models.synthesis_spec import SynthesisSpec
from assess.readers.series import read


def init(data: str | Path, out: str | Path | None = None, *, model: str = "synthesis") -> Path:
    """Write a model file that runs unedited, by default in the working folder. Returns its path."""
    require_choice("model", model, ("synthesis",))
    data = Path(data)
    out = Path(out or f"{data.stem}.toml")
    require(out.suffix.casefold() == ".toml", f"{out}: a model file's name must end in .toml")
    require(not out.exists(), f"{out}: already exists; choose another --out")
    stock = read(data)
    templates = Environment(
        loader=PackageLoader("assess.workflow", "."),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["toml"] = lambda value: json.dumps(np.asarray(value).tolist(), ensure_ascii=False)
    text = templates.get_template("starter.toml.jinja").render(
        title=data.stem,
        data=_seen_from(out.resolve().parent, data.resolve()),
        stock=stock,
        life=stock.life_history,
        rates=(-np.expm1(-stock.life_history.natural_mortality * np.array([1, 0.5]))).round(2),
        parameters=SynthesisSpec(stock).parameters.values(),
        has_effort=stock.effort is not None and ((stock.effort > 0) & (stock.catch > 0)).sum() >= MIN_YEARS,
    )
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(text, "utf-8")
    return out


def _seen_from(folder: Path, file: Path) -> str:
    # On Windows there is no relative path between drives.
    return Path(os.path.relpath(file, folder) if file.anchor == folder.anchor else file).as_posix()
