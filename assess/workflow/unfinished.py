"""The finished pieces of a long job, kept in a folder until all of it is done."""

import hashlib
import json
from collections.abc import Iterator, MutableMapping
from contextlib import suppress
from pathlib import Path
from typing import Any

_DIGITS = 12


class Pieces(MutableMapping[str, Any]):
    """job: whatever else a piece depends on. Those of another job are not seen, and are cleared with these."""

    def __init__(self, folder: Path, job: object) -> None:
        self._folder, self._job, self._pieces = folder, _digest(job), {}
        for file in folder.glob(f"{self._job}-*.json"):
            # One that was damaged is simply done again.
            with suppress(OSError, ValueError, KeyError, TypeError):
                saved = json.loads(file.read_text("utf-8"))
                self._pieces[saved["name"]] = saved["piece"]

    def __getitem__(self, name: str) -> Any:
        return self._pieces[name]

    def __setitem__(self, name: str, piece: Any) -> None:
        text = json.dumps({"name": name, "piece": piece})
        self._folder.mkdir(exist_ok=True)
        (partial := self._file(name).with_suffix(".part")).write_text(text, "utf-8")
        partial.replace(self._file(name))
        self._pieces[name] = piece

    def __delitem__(self, name: str) -> None:
        del self._pieces[name]
        self._file(name).unlink()

    def __iter__(self) -> Iterator[str]:
        return iter(self._pieces)

    def __len__(self) -> int:
        return len(self._pieces)

    def clear(self) -> None:
        self._pieces.clear()
        for file in self._folder.glob(f"{'[0-9a-f]' * _DIGITS}-{'[0-9a-f]' * _DIGITS}.*"):
            file.unlink(missing_ok=True)
        # It stays if anything else is in it.
        with suppress(OSError):
            self._folder.rmdir()

    def _file(self, name: str) -> Path:
        return self._folder / f"{self._job}-{_digest(name)}.json"


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:_DIGITS]
