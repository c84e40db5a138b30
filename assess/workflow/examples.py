"""The model files and data that come with the package."""

import re
import shutil
import tomllib
from pathlib import Path

from assess.errors import InputError, require, require_choice, suggest
from assess.readers.paths import as_meant, exists

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries them inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent


def _files() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_ROOT / "models").glob("*.toml"), key=lambda path: path.stem)}


def examples() -> dict[str, str]:
    """The title of each bundled example, by name."""
    return {name: tomllib.loads(path.read_text("utf-8"))["title"] for name, path in _files().items()}


def locate(target: str | Path) -> Path:
    """The file that `target` names, or else the bundled example, or else the folder."""
    path = as_meant(target)
    if exists(path) and not path.is_dir():
        return path
    if str(target) in _files():
        return _files()[str(target)]
    if exists(path):
        return path
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{path}: there is no such file")
    raise InputError(f"'{target}' is neither a file nor a bundled example. {suggest(str(target), _files())}")


def copy_example(name: str, out: str | Path) -> Path:
    """Copy an example and its data into the folder `out`, to edit. Returns the new model file."""
    require_choice("example", name, _files())
    # An example may start from the fit of another.
    others = re.findall(r'^file = "([\w-]+)\.toml"', _files()[name].read_text("utf-8"), re.MULTILINE)
    texts = {Path(out, f"{each}.toml"): _files()[each].read_text("utf-8") for each in (name, *others)}
    folders, out = set(re.findall(r'"\.\./(data/[^/"]+)/', "".join(texts.values()))), Path(out)
    require(not out.is_file(), f"{out}: is a file; for an example, --out names a folder")
    for path in (*texts, *(out / folder for folder in folders)):
        require(not path.exists(), f"{path}: already exists; choose another --out")
    out.mkdir(parents=True, exist_ok=True)
    for folder in folders:
        shutil.copytree(_ROOT / folder, out / folder, copy_function=shutil.copyfile)
    for path, text in texts.items():
        path.write_text(text.replace('"../data/', '"data/'), "utf-8")
    return next(iter(texts))
