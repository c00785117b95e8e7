"""Economic load dispatch with an audit and a proof of how far from the optimum the answer can be.

The names in `__all__` are the public API. Modules whose names start with an underscore are private.

>>> import eld_dispatch as eld
>>> result = eld.solve("3unit")
>>> result.status, round(result.cost, 2)
('optimal', 8194.36)
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from ._api.case import Case, from_pandapower, load_case
from ._api.dispatch import Dispatch
from ._api.solving import check, solve
from ._api.studies import solve_many
from ._api.study import Study
from ._api.sweeping import sweep
from ._api.trading_off import tradeoff
from ._model.errors import CaseError

if TYPE_CHECKING:
    from ._api.comparing import compare
    from ._api.comparison import Comparison
    from ._api.difference import Difference, diff
    from ._api.explanation import Explanation, why
    from ._api.objective import Objective, objective
    from ._api.simulating import simulate
    from ._api.simulation import Simulation

__version__ = version("eld-dispatch")
__all__ = [
    "Case",
    "CaseError",
    "Comparison",
    "Difference",
    "Dispatch",
    "Explanation",
    "Objective",
    "Simulation",
    "Study",
    "__version__",
    "check",
    "compare",
    "diff",
    "from_pandapower",
    "load_case",
    "objective",
    "simulate",
    "solve",
    "solve_many",
    "sweep",
    "tradeoff",
    "why",
]

# By their module in `_api`. A solve should not wait for these.
_ON_FIRST_USE = {
    "compare": "comparing",
    "Comparison": "comparison",
    "objective": "objective",
    "Objective": "objective",
    "simulate": "simulating",
    "Simulation": "simulation",
    "diff": "difference",
    "Difference": "difference",
    "why": "explanation",
    "Explanation": "explanation",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    if name in _ON_FIRST_USE:
        return getattr(import_module(f"{__name__}._api.{_ON_FIRST_USE[name]}"), name)
    # These load numba, which `eld --help` should not wait for.
    if name in ("cdmde", "validation"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
