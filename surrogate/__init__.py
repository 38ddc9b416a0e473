"""Rational surrogates of parametric networks, certified stable and passive."""

from typing import TYPE_CHECKING

from surrogate.lazy import lazy_exports

if TYPE_CHECKING:
    from surrogate.errors import BandWarning, FitError, InputError, RootgridError
    from surrogate.formats.model_file import load
    from surrogate.model import Surrogate
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "errors": ["BandWarning", "FitError", "InputError", "RootgridError"],
            "formats.model_file": ["load"],
            "model": ["Surrogate"],
        },
    )

__all__ = ["BandWarning", "FitError", "InputError", "RootgridError", "Surrogate", "load"]
