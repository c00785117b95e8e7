"""Economic load dispatch with an audit and a proof of how far from the optimum the answer can be.

The names in `__all__` are the public API. Modules whose names start with an underscore are private.

>>> import eld_dispatch as eld
>>> result = eld.solve("3unit")
>>> result.status, round(result.cost, 2)
('optimal', 8194.36)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._api.case import Case, from_pandapower, load_case
    from ._api.checking import check, check_table
    from ._api.comparing import compare
    from ._api.comparison import Comparison
    from ._api.comparison_set import ComparisonSet
    from ._api.difference import Difference, diff
    from ._api.dispatch import Dispatch
    from ._api.explanation import Explanation, why
    from ._api.objective import Objective, objective
    from ._api.simulating import simulate
    from ._api.simulation import Simulation
    from ._api.solving import solve
    from ._api.studies import solve_many
    from ._api.study import Study
    from ._api.sweeping import sweep
    from ._api.table_check import TableCheck
    from ._api.trading_off import tradeoff
    from ._model.errors import CaseError

    __version__: str

__all__ = [
    "Case",
    "CaseError",
    "Comparison",
    "ComparisonSet",
    "Difference",
    "Dispatch",
    "Explanation",
    "Objective",
    "Simulation",
    "Study",
    "TableCheck",
    "__version__",
    "check",
    "check_table",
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

# Each name's module is imported on its first use, so that nothing waits for what it does not need.
_MODULES = {
    "Case": "._api.case",
    "from_pandapower": "._api.case",
    "load_case": "._api.case",
    "compare": "._api.comparing",
    "Comparison": "._api.comparison",
    "ComparisonSet": "._api.comparison_set",
    "Difference": "._api.difference",
    "diff": "._api.difference",
    "Dispatch": "._api.dispatch",
    "Explanation": "._api.explanation",
    "why": "._api.explanation",
    "Objective": "._api.objective",
    "objective": "._api.objective",
    "simulate": "._api.simulating",
    "Simulation": "._api.simulation",
    "check": "._api.checking",
    "check_table": "._api.checking",
    "TableCheck": "._api.table_check",
    "solve": "._api.solving",
    "solve_many": "._api.studies",
    "Study": "._api.study",
    "sweep": "._api.sweeping",
    "tradeoff": "._api.trading_off",
    "CaseError": "._model.errors",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        value = getattr(import_module(_MODULES[name], __name__), name)
    elif name in ("cdmde", "validation"):
        value = import_module(f".{name}", __name__)
    elif name == "__version__":
        value = import_module("importlib.metadata").version("eld-dispatch")
    else:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value
    return value
