"""How values show themselves: a line at the prompt, and a small table in a notebook."""

from html import escape

import numpy as np
import pandas as pd

_MOST_ROWS = 60


class Shown:
    """A dataclass that takes this on needs `repr=False`, or it writes its own."""

    def _in_brief(self) -> str:
        raise NotImplementedError

    def _shown_table(self) -> pd.DataFrame | None:
        return None

    def _shown_notes(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        # Users' names must not move a terminal's cursor.
        brief = "".join(each if each.isprintable() else " " for each in self._in_brief())
        return f"<{type(self).__name__}: {brief}>"

    def _repr_html_(self) -> str:
        parts = [f"<p><b>{type(self).__name__}</b>: {escape(self._in_brief())}</p>"]
        parts += [f"<p>{escape(note)}</p>" for note in self._shown_notes()]
        if (table := self._shown_table()) is not None:
            parts.append(table.to_html(index=False, max_rows=_MOST_ROWS, na_rep="–", float_format=_short, border=0))
        # These classes keep MathJax from setting whatever lies between two dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _short(value: float) -> str:
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.3g}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def span(values: np.ndarray) -> str:
    return f"{values[0]}–{values[-1]}" if len(values) > 1 else str(values[0])


def counted(kind: str, kinds: str, names: list[str], most: int = 4) -> str:
    """Such as `2 fleets (trawl, gillnet)`."""
    listed = ", ".join(names[:most] + ["…"] * (len(names) > most))
    return f"{len(names)} {kind if len(names) == 1 else kinds}" + (f" ({listed})" if names else "")
