"""A released import path. The code is in `surrogate.io.networks.reading`."""

from surrogate.io.networks.reading import read_network

__all__ = ["read_network"]
