"""The array types that the formulae take."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

# A number, a NumPy array or a PyTensor tensor. Formulae that take one also take `xp`, the module
# that supplies exp and log, so that the fit and the projection share them.
Tensor: TypeAlias = Any
