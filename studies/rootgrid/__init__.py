"""The public names of `surrogate`, `adaptive_sampling` and `studies`, each imported on first use.

This folder is installed as the package `rootgrid`. It lists no names of its own, so even the copy
that an editable install makes stays true.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from adaptive_sampling import *  # noqa: F403
    from studies import *  # noqa: F403
    from surrogate import *  # noqa: F403
else:
    from importlib import import_module

    _PACKAGES = map(import_module, ("surrogate", "adaptive_sampling", "studies"))
    _HOMES = {name: package for package in _PACKAGES for name in package.__all__}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_HOMES[name], name)

    def __dir__() -> list[str]:
        return __all__
