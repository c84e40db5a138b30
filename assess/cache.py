"""Where compiled code is kept, and the hashes of source code that say whether it is still good."""

import ast
import hashlib
import secrets
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def probe(folder: Path) -> None:
    """Raises `OSError` unless a file can be made there. On Windows, `tempfile` would try billions of names instead."""
    (file := folder / f".probe-{secrets.token_hex(8)}").touch(exist_ok=False)
    file.unlink()


def is_writable(folder: Path) -> bool:
    """Makes the folder if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe(folder)
    except OSError:
        return False
    return True


@cache
def package_hash() -> str:
    """Of all the package's code, which an upgrade may change without changing the version."""
    return _hash(PACKAGE.rglob("*.py"))


@cache
def module_hash(file: Path) -> str:
    """Of a module's code, and of all in the package that it imports, directly or not."""
    found, waiting = set(), [file.resolve()]
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += _imported(module)
    return _hash(found)


def _hash(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in sorted(files):
        digest.update(hashlib.sha256(_source(file)).digest())
    return digest.hexdigest()[:16]


@cache
def _source(file: Path) -> bytes:
    return file.read_bytes()


@cache
def _imported(file: Path) -> list[Path]:
    """Only its top level counts, as compiled code sees only globals. The package has no relative imports."""
    names = []
    for node in ast.parse(_source(file)).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    paths = [PACKAGE.parent.joinpath(*name.split(".")) for name in names if name.split(".")[0] == PACKAGE.name]
    return [file for path in paths for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
