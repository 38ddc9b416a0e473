"""A released import path. The code is in `surrogate.core.samples`."""

from surrogate.core.samples import Response, Sample, Sweep

__all__ = ["Response", "Sample", "Sweep"]
