"""How long, and how carefully, to sample."""

from dataclasses import dataclass, replace
from typing import Self

from assess.errors import require

_SAFE_TARGET_ACCEPT = 0.98


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """`tune` warm-up iterations and then `draws` kept ones, in each of `chains`.

    retry: if the fit fails its checks, sample once more with smaller steps and twice the draws.
    """

    chains: int = 4
    tune: int = 500
    draws: int = 2000
    target_accept: float = 0.93
    retry: bool = True

    def __post_init__(self) -> None:
        require(self.chains >= 2, "chains must be 2 or more, or convergence cannot be checked")
        require(self.tune >= 50 and self.draws >= 50, "tune and draws must each be 50 or more")
        require(0 < self.target_accept < 1, "target_accept must be between 0 and 1")

    @property
    def safe(self) -> bool:
        return self.target_accept >= _SAFE_TARGET_ACCEPT

    def safer(self) -> Self:
        return replace(
            self, target_accept=max(self.target_accept, _SAFE_TARGET_ACCEPT), draws=2 * self.draws, retry=False
        )

    def quick(self) -> Self:
        return replace(self, tune=min(self.tune, 400), draws=min(self.draws, 500), retry=False)
