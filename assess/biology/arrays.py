"""The array types that the formulae take, and a division that allows for zero."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

# A number, a NumPy array or a PyTensor tensor. Formulae that take one also take `xp`, the module
# that supplies exp and log, so that the fit and the projection share them.
Tensor: TypeAlias = Any


def ratio(top: Floats, bottom: Floats, otherwise: Floats | float = np.nan) -> Floats:
    """`top / bottom` where `bottom` is above zero."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)
