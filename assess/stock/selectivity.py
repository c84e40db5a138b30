"""How a selectivity is stated."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

FREE = "free"
FORMS = ("logistic", "dome", FREE)

# One of `FORMS`; or a list by age, with a number where the value is given and "free" where it is estimated.
Shape: TypeAlias = str | Sequence[float | str]

# One shape; or a shape for each block of years, by its first year; or, for an index, a fleet's name.
Selectivity: TypeAlias = Shape | Mapping[int, Shape]
