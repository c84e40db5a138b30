"""The five types of reader of Coggins and Quinn (1998)."""

from collections.abc import Sequence
from dataclasses import dataclass

from assess.biology.ageing import classification_matrix
from assess.biology.arrays import Floats


@dataclass(frozen=True)
class Reader:
    """The SDs, in years, and the other fields are those of `classification_matrix`."""

    name: str
    youngest_sd: float = 0.0
    oldest_sd: float = 0.0
    curvature: float = 0.0
    bias: int = 0

    @property
    def perfect(self) -> bool:
        return not (self.youngest_sd or self.oldest_sd or self.bias)

    def matrix(self, ages: int) -> Floats:
        return classification_matrix(ages, self.youngest_sd, self.oldest_sd, self.curvature, self.bias)


def reader_types(youngest_sd: float, oldest_sd: float, curvature: float, biases: Sequence[int]) -> list[Reader]:
    """R0 is perfect. R1 has the youngest age's SD at every age, and R2 one that changes with age.

    R3 and R4 are R1 and R2 with a bias; there is one of each for each of `biases`.
    """
    steady, changing = (youngest_sd, youngest_sd, 0.0), (youngest_sd, oldest_sd, curvature)
    biased = [Reader(name, *sds, bias) for bias in sorted(biases) for name, sds in (("R3", steady), ("R4", changing))]
    return [Reader("R0"), Reader("R1", *steady), Reader("R2", *changing), *biased]
