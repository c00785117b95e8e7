"""The sections of a result. The terminal, the workbook and the page all render this one list."""

import numpy as np

from .._model.sections import NO_ROWS, PeriodGrid, Section
from .._model.solution import Solution
from .operation import fuel_totals, unit_results
from .result_tables import in_own_measures, period_table, violations

UNITS, PERIODS, CONSTRAINTS = "Units", "Periods", "Constraints"
# Programs may count on this order of the sheets. Any other section comes before the constraints.
_ORDER = (
    UNITS,
    PERIODS,
    "Unserved",
    "Commitment",
    "By fuel",
    "Stores",
    "Levels",
    CONSTRAINTS,
    "Buses",
    "Branches",
    "Outages",
)


def solution_sections(solution: Solution) -> list[Section | PeriodGrid]:
    if solution.audit is None:
        return []
    sections: list[Section | PeriodGrid] = [Section(UNITS, unit_results(solution), is_folded=True)]
    if solution.system.shape[0] > 1:
        sections.append(Section(PERIODS, period_table(solution), notable=NO_ROWS))
    if by_fuel := fuel_totals(solution):
        sections.append(Section("By fuel", by_fuel, caption="Totals by fuel"))
    for component in solution.system.components:
        sections += component.sections(solution)
    sections.append(_violated_constraints(solution))
    return sorted(sections, key=lambda own: _ORDER.index(own.title if own.title in _ORDER else CONSTRAINTS))


def _violated_constraints(solution: Solution) -> Section:
    """Its sheet lists the others too."""
    broken = violations(solution)
    columns = {name: values for name, values in in_own_measures(broken).items() if name != "violated"}
    worst_first = np.argsort(-broken["violation_mw"], kind="stable")
    return Section(
        CONSTRAINTS, columns, notable=worst_first, caption="Violated constraints, the worst first", is_problem=True
    )
