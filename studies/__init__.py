"""Design studies on a surrogate: optimisation, sensitivity and yield."""

from typing import TYPE_CHECKING

from surrogate.core.lazy import lazy_exports

if TYPE_CHECKING:
    from studies.explorer.notebook import figures
    from studies.explorer.page import write_page
    from studies.optimization.api import optimize, suggest
    from studies.optimization.optimum import Optimum
    from studies.specification.measuring import measure
    from studies.statistics.sensitivities import Sensitivity, sensitivity
    from studies.statistics.yields import Yield, estimate_yield
    from studies.tuning.api import tune
    from studies.tuning.result import Tuning
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "explorer.notebook": ["figures"],
            "explorer.page": ["write_page"],
            "specification.measuring": ["measure"],
            "optimization.api": ["optimize", "suggest"],
            "optimization.optimum": ["Optimum"],
            "statistics.sensitivities": ["Sensitivity", "sensitivity"],
            "statistics.yields": ["Yield", "estimate_yield"],
            "tuning.api": ["tune"],
            "tuning.result": ["Tuning"],
        },
    )

__all__ = [
    "Optimum",
    "Sensitivity",
    "Tuning",
    "Yield",
    "estimate_yield",
    "figures",
    "measure",
    "optimize",
    "sensitivity",
    "suggest",
    "tune",
    "write_page",
]
