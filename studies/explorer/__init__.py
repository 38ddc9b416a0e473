"""The explorer: one HTML file in which a surrogate runs live, and its figures for a notebook."""

from typing import TYPE_CHECKING

from surrogate.core.lazy import lazy_exports

if TYPE_CHECKING:
    from studies.explorer.notebook import figures
    from studies.explorer.page import write_page
else:
    __getattr__ = lazy_exports(__name__, {"notebook": ["figures"], "page": ["write_page"]})

__all__ = ["figures", "write_page"]
