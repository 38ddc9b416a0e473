"""Rational surrogates of parametric networks, certified stable and passive."""

from typing import TYPE_CHECKING

from surrogate.core.lazy import lazy_exports

if TYPE_CHECKING:
    from surrogate.api import fit
    from surrogate.core.errors import (
        BandWarning,
        ConstraintWarning,
        CoverageWarning,
        FitError,
        InputError,
        RootgridError,
    )
    from surrogate.inspection import inspect
    from surrogate.io.export.files import export
    from surrogate.io.networks.reading import read_network
    from surrogate.models.model import Surrogate
    from surrogate.models.model_file import load
    from surrogate.proof.certification import certify
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "proof.certification": ["certify"],
            "core.errors": [
                "BandWarning",
                "ConstraintWarning",
                "CoverageWarning",
                "FitError",
                "InputError",
                "RootgridError",
            ],
            "api": ["fit"],
            "io.export.files": ["export"],
            "models.model_file": ["load"],
            "io.networks.reading": ["read_network"],
            "inspection": ["inspect"],
            "models.model": ["Surrogate"],
        },
    )

__all__ = [
    "BandWarning",
    "ConstraintWarning",
    "CoverageWarning",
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
