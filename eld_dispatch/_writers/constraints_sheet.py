"""The report's list of constraints: the violated ones, then those that bind, then the rest."""

from functools import partial
from typing import Any

import numpy as np

from .._components.emission_cap import EmissionCap
from .._model.audit import Constraints
from .._model.parts import Bools
from .._model.sections import Columns
from .._model.solution import Solution
from .listing import MOST_LISTED_ROWS, put_list
from .result_tables import constraint_table, in_own_measures
from .shadow_prices import Binding, binding_constraints

_LISTED_FIRST = ("power balance", "island balance", "emission cap")


def put_constraints(sheet: Any, solution: Solution) -> None:
    assert solution.audit
    binding = binding_constraints(solution)
    total = sum(int(np.isfinite(group.limit_mw).sum()) for group in solution.audit.constraints)
    shortened = total > MOST_LISTED_ROWS and solution.system.shape[0] > 1
    keep = partial(_violated_or_tightest, binding) if shortened else None
    table = constraint_table(solution, keep, lambda group: binding[group.kind]._asdict())
    order = _order(table)
    binds, price = table.pop("binds"), table.pop("price")
    columns = in_own_measures(table)
    remarks = []
    if solution.audit.feasible:
        columns["binds"] = np.where(binds, "yes", "no")
    if np.isfinite(price).any():
        columns["shadow_price" if EmissionCap.of(solution.system).mass is None else "price_of_any_limit"] = price
        remarks.append(_on_prices(solution))
    if shortened:
        remarks.append(
            f"All {total:,} constraints were audited. "
            "Listed are the violated ones, and each one's dearest or else its tightest period."
        )
    put_list(sheet, solution, {name: values[order] for name, values in columns.items()}, " ".join(remarks))
    if not shortened:
        sheet.print_area = sheet.auto_filter.ref  # with the remark beside it, the table would print too small


def _order(table: Columns) -> np.ndarray:
    """Of those that bind, the balances and the cap lead. The others follow by price, and those without one last."""
    leads = table["binds"] & np.isin(table["constraint"], _LISTED_FIRST)
    price = np.where(leads, np.inf, np.nan_to_num(table["price"], nan=-np.inf))
    return np.lexsort((-price, ~table["binds"], ~table["violated"]))  # the last key sorts first


def _violated_or_tightest(binding: dict[str, Binding], group: Constraints) -> Bools:
    margin = np.where(group.violation_mw > 0, -group.violation_mw, np.abs(group.value_mw - group.limit_mw))
    tightest = np.nan_to_num(margin, nan=np.inf).argmin(axis=0)
    price = np.nan_to_num(binding[group.kind].price, nan=-np.inf)
    listed = np.where(price.max(axis=0) > 0, price.argmax(axis=0), tightest)
    return group.violated | (np.arange(len(margin))[:, None] == listed)


def _on_prices(solution: Solution) -> str:
    assert solution.prices
    said = "A shadow price is the cost of one more MW of demand, or the saving from easing a limit; blank if not known."
    if solution.prices.kind == "convex hull":
        return f"{said} Costs are not convex here, so these are the prices of their convex hull."
    if solution.prices.kind == "fixed commitment":
        return f"{said} These hold with the same units running."
    return said
