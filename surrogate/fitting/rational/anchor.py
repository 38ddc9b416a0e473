"""The point at which the factor that N and D share is fixed."""

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.models.rational.basis import Basis

# A point of the right half plane, where a stable D is real, of one sign and slow to change.
ANCHOR = 0.5


def at_anchor(basis: Basis) -> Reals:
    """The partial fractions there, (n,)."""
    return basis.at(np.array([ANCHOR + 0j]))[0, 1 : basis.order + 1].real
