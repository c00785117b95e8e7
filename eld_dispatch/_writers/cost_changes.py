"""The difference of two costs, by unit and by period: of two results, or of a checked dispatch and the optimum."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._model import Floats, Section, Solution
from .._model.sections import texts
from .._model.solution import COSTS_OF_NO_UNIT
from .changed_inputs import told_apart
from .result_tables import period_table
from .wording import ENERGY, MONEY

EXCESS_BY_UNIT, EXCESS_BY_PERIOD = "Excess by unit", "Excess by period"
COST_ROUNDING = 1e-10  # of the cost
_LEAST_SHOWN = 0.005  # a smaller excess would read 0.00
_STYLES = {
    "optimum_cost": ("Optimum's cost ({cost})", MONEY),
    "excess_cost": ("Excess ({cost})", MONEY),
    "excess_mwh": ("Extra energy (MWh)", ENERGY),
}


class Costs(NamedTuple):
    total: float
    by_unit: Mapping[str, float] | None  # None if they are not known
    of_no_unit: Mapping[str, float]  # by `COSTS_OF_NO_UNIT`

    @classmethod
    def of(cls, solution: Solution) -> "Costs":
        assert solution.audit
        parts = {name: float(cost.sum()) for name, cost in solution.system_costs.items()}
        parts["unserved_cost"] = solution.unserved_cost or 0.0
        return cls(solution.audit.cost, cost_by_unit(solution), {own: parts.get(own, 0.0) for own in COSTS_OF_NO_UNIT})


def cost_by_unit(solution: Solution) -> dict[str, float]:
    system = solution.system
    return by_name(system.real_names, system.cost(solution.schedule).sum(axis=0)[system.real_units])


def by_name(names: Sequence[str], values: Floats) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def changes(a: Mapping[str, float], b: Mapping[str, float]) -> dict[str, float]:
    """What only one has counts as 0 in the other."""
    return {name: b.get(name, 0.0) - a.get(name, 0.0) for name in {**a, **b}}


def change_by_unit(a: Costs, b: Costs) -> dict[str, float]:
    """B's less A's. With a line in brackets for each cost of no unit, they sum to the whole change."""
    is_known = a.by_unit is not None and b.by_unit is not None
    lines = list(changes(a.by_unit or {}, b.by_unit or {}).items()) if is_known else []
    for name, own in changes(a.of_no_unit, b.of_no_unit).items():
        if a.of_no_unit[name] or b.of_no_unit[name]:
            lines.append((f"({COSTS_OF_NO_UNIT[name]})", own))
    left = b.total - a.total - sum(own for _, own in lines)
    if abs(left) > COST_ROUNDING * max(abs(a.total), abs(b.total)) or not is_known:
        lines.append(("(not accounted for)" if is_known else "(all units)", left))
    return dict(zip(told_apart([name for name, _ in lines]), (own for _, own in lines), strict=True))


def excess_by_unit(checked: Solution) -> dict[str, float] | None:
    best = checked.best_known
    return None if best is None else change_by_unit(Costs.of(best), Costs.of(checked))


def excess_by_period(checked: Solution) -> dict[str, float] | None:
    if (best := checked.best_known) is None:
        return None
    excess = period_table(checked)["cost"] - period_table(best)["cost"]
    return by_name(told_apart(list(checked.system.demand.periods)), excess)


def excess_sections(checked: Solution) -> Iterator[Section]:
    best, by_unit, system = checked.best_known, excess_by_unit(checked), checked.system
    if best is None or by_unit is None:
        return
    extra_mwh = (checked.schedule.output_mw - best.schedule.output_mw).sum(axis=0) * system.period_hours
    of_no_unit = [None] * (len(by_unit) - len(system.real_units))
    columns = {"unit": texts(list(by_unit)), "excess_mwh": texts([*extra_mwh[system.real_units].tolist(), *of_no_unit])}
    yield _section(EXCESS_BY_UNIT, columns, np.array(list(by_unit.values())))
    if system.shape[0] > 1:
        cost, least_cost = period_table(checked)["cost"], period_table(best)["cost"]
        columns = {"period": texts(system.demand.periods), "cost": cost, "optimum_cost": least_cost}
        yield _section(EXCESS_BY_PERIOD, columns, cost - least_cost)


def _section(title: str, columns: dict[str, Any], excess: Floats) -> Section:
    largest_first = np.argsort(-np.abs(excess), kind="stable")
    return Section(
        title,
        columns | {"excess_cost": excess},
        notable=largest_first[np.abs(excess[largest_first]) >= _LEAST_SHOWN],
        caption=f"{title}, against the best dispatch found; the largest first",
        is_folded=True,
        styles=_STYLES,
    )
