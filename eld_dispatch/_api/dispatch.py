"""The result that users hold."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._model.solution import Solution
from .._writers import network, result_tables
from .._writers.result_json import notes, result_dict, search_dict

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Dispatch:
    """An audited dispatch, as returned by `solve` and `check`. What does not apply is None."""

    _solution: Solution

    @property
    def status(self) -> str:
        """One of "optimal", "feasible", "infeasible" and "unknown"."""
        return self._solution.status

    @property
    def cost(self) -> float | None:
        return self._solution.cost

    @property
    def lower_bound(self) -> float | None:
        """No feasible dispatch costs less."""
        return self._solution.lower_bound

    @property
    def gap(self) -> float | None:
        """(cost − lower_bound) / |cost|."""
        return self._solution.gap

    @property
    def violation_mw(self) -> float | None:
        """The largest violation of any constraint."""
        return self._solution.audit.violation_mw if self._solution.audit else None

    @property
    def fuel_cost(self) -> float | None:
        """The cost without the price of emission."""
        return self._solution.fuel_cost

    @property
    def emission(self) -> float | None:
        return self._solution.emission

    @property
    def reason(self) -> str | None:
        """Why there is no feasible dispatch."""
        return self._solution.reason

    @property
    def seconds(self) -> float:
        return self._solution.seconds

    @property
    def notes(self) -> list[str]:
        return notes(self._solution)

    @property
    def search(self) -> dict[str, Any] | None:
        """CDMDE's own result, before refinement."""
        return search_dict(self._solution)

    @property
    def units(self) -> "DataFrame":
        """A row per unit and period."""
        return _frame(result_tables.unit_table(self._solution))

    @property
    def schedule(self) -> "DataFrame":
        """MW, with a row per period and a column per unit."""
        from pandas import DataFrame, Index

        system, audit = self._solution.system, self._solution.audit
        periods = Index(system.demand.periods if audit else [], name="period")
        return DataFrame(audit.output_mw.copy() if audit else None, periods, list(system.units.names))

    @property
    def periods(self) -> "DataFrame":
        """A row per period."""
        return _frame(result_tables.period_table(self._solution))

    @property
    def constraints(self) -> "DataFrame":
        """A row per constraint and period, with its value, limit and violation."""
        return _frame(result_tables.constraint_table(self._solution))

    @property
    def buses(self) -> "DataFrame":
        """A row per bus and period, with its price. Empty unless the case is a network."""
        return _frame(network.bus_table(self._solution))

    @property
    def branches(self) -> "DataFrame":
        """A row per line or transformer and period, with its flow. Empty unless the case is a network."""
        return _frame(network.branch_table(self._solution))

    def to_pandapower(self, period: int = 0) -> Any:
        """A copy of the net with the outputs and loads of one period, given by its position, as set points."""
        return network.dispatched_net(self._solution, period)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return result_dict(self._solution)

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write the report. Raises CaseError if the path is the case's input or cannot be written."""
        from .._writers.report import write_report

        write_report(self._solution, Path(path))

    def __repr__(self) -> str:
        return f"<Dispatch {self._solution.system.name!r}: {self.status}, cost {self.cost}, gap {self.gap}>"


def _frame(columns: result_tables.Columns) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(columns)
