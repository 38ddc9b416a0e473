"""Array types.

Shapes use these letters throughout: K frequencies, P ports, q parameters, B points in a batch,
M samples, T polynomial terms, and n for the order of a model.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
