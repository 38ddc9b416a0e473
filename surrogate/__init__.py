"""Rational surrogates of parametric networks, certified stable and passive."""

from typing import TYPE_CHECKING

from surrogate.lazy import lazy_exports

if TYPE_CHECKING:
    from surrogate.certification import certify
    from surrogate.errors import BandWarning, FitError, InputError, RootgridError
    from surrogate.fitting.api import fit
    from surrogate.formats.export import export
    from surrogate.formats.model_file import load
    from surrogate.formats.networks import read_network
    from surrogate.inspection import inspect
    from surrogate.model import Surrogate
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "certification": ["certify"],
            "errors": ["BandWarning", "FitError", "InputError", "RootgridError"],
            "fitting.api": ["fit"],
            "formats.export": ["export"],
            "formats.model_file": ["load"],
            "formats.networks": ["read_network"],
            "inspection": ["inspect"],
            "model": ["Surrogate"],
        },
    )

__all__ = [
    "BandWarning",
    "FitError",
    "InputError",
    "RootgridError",
    "Surrogate",
    "certify",
    "export",
    "fit",
    "inspect",
    "load",
    "read_network",
]
