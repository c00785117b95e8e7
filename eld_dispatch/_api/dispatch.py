"""The result that users hold."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._components import Heat, Limits, ReserveProducts, Storage
from .._components.heat.results import heat_table
from .._components.limits.results import limit_table
from .._components.markets import trade_table
from .._components.network.results import branch_table, bus_table
from .._components.network.security import outage_table, security_cost
from .._components.reserve_products.results import product_table
from .._components.storage.results import store_table
from .._model import Bools, Columns, Floats, Solution
from .._model.options import Status
from .._model.reading import ON_A_GUESS, guesses
from .._writers import net_files, result_tables
from .._writers.cost_changes import excess_by_unit
from .._writers.report import Medium, Report
from .._writers.result_json import notes, result_dict, search_dict
from .._writers.solution_report import solution_report
from .inputs import FilePath

if TYPE_CHECKING:
    from pandapower import pandapowerNet
    from pandas import DataFrame
    from plotly.graph_objects import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Dispatch:
    """An audited dispatch, as returned by `solve` and `check`. What does not apply is None.

    Costs are totals over all periods, in the case's own currency.

    >>> result = eld.solve("3unit", demand=[700, 850])
    >>> result.status
    'optimal'
    >>> result.schedule.sum(axis="columns").round(3).tolist()
    [700.0, 850.0]
    """

    _solution: Solution

    @property
    def status(self) -> Status:
        """What the audit and the lower bound show.

        - "optimal": feasible, and proved to be within the `gap` asked for.
        - "feasible": it meets every constraint, from `check` within any `tolerance`, but a cheaper one may exist.
        - "infeasible": no dispatch can serve the case or, from `check`, the given outputs break a constraint.
        - "unknown": no feasible dispatch was found, and none was ruled out.
        """
        return self._solution.status

    @property
    def cost(self) -> float | None:
        """The whole cost. `to_dict` has all of its parts, such as fuel, starts, reserve and trade."""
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
    def passes_by_tolerance(self) -> bool:
        """From `check`: the outputs break a constraint, but some within the `tolerance` of them break none."""
        return self._solution.passes_by_tolerance

    @property
    def excess_cost(self) -> float | None:
        """From `check`: the cost above the cheapest feasible dispatch found. Breaking a rule can make it negative."""
        return self._solution.excess_cost

    @property
    def excess_by_unit(self) -> dict[str, float] | None:
        """From `check`: the parts of `excess_cost`, with a line in brackets for each cost of no unit."""
        return excess_by_unit(self._solution)

    @property
    def fuel_cost(self) -> float | None:
        """The cost of running the units, with their variable O&M."""
        return self._solution.fuel_cost

    @property
    def startup_cost(self) -> float | None:
        """The cost of all starts and stops; 0 without commitment."""
        return result_tables.startup_cost(self._solution)

    @property
    def unserved_cost(self) -> float | None:
        """The energy that is not served, at the `unserved_price`; 0 without one."""
        return self._solution.unserved_cost

    @property
    def emission(self) -> float | None:
        """The mass emitted over all periods, if the case has emission curves."""
        return self._solution.emission

    @property
    def emission_cap_price(self) -> float | None:
        """What one more unit of emission allowed under the cap would save. None without a cap, or where unknown."""
        return self._solution.prices.emission_cap if self._solution.prices else None

    @property
    def reason(self) -> str | None:
        """Why there is no feasible dispatch."""
        return self._solution.reason

    @property
    def seconds(self) -> float:
        """The time of the solve, without reading or compiling."""
        return self._solution.seconds

    @property
    def guesses(self) -> list[str]:
        """The guesses at what a column means that this rests on. `Case.reading` says why each was made."""
        return guesses(self._solution.system.reading)

    @property
    def notes(self) -> list[str]:
        """Every assumption made in reading and solving, then the `reason`, if there is one."""
        return notes(self._solution)

    @property
    def search(self) -> dict[str, float | None] | None:
        """CDMDE's own result, before refinement: runs, best, mean, worst, std, evaluations and seconds."""
        return search_dict(self._solution)

    @property
    def units(self) -> "DataFrame":
        """A row per unit and period, with the output in `p_mw`, its cost and the limit that binds."""
        return _frame(result_tables.unit_table(self._solution))

    @property
    def totals(self) -> "DataFrame":
        """A row per unit, with its energy and cost; with `commit` also starts, hours_on, revenue and shortfall."""
        if self._solution.audit is None:
            return _frame({"unit": []})
        return _frame(result_tables.unit_totals(self._solution))

    @property
    def schedule(self) -> "DataFrame":
        """MW, with a row per period and a column per unit. A store's is negative while it charges."""
        system, audit = self._solution.system, self._solution.audit
        return self._by_period(system.real_names, audit.output_mw[:, system.real_units] if audit else None)

    @property
    def running(self) -> "DataFrame":
        """True where a unit is on, with a row per period and a column per unit."""
        system, audit = self._solution.system, self._solution.audit
        return self._by_period(system.real_names, self._solution.on[:, system.real_units] if audit else None)

    @property
    def stored_mwh(self) -> "DataFrame":
        """The level at the end of each period, with a column per store."""
        system, audit = self._solution.system, self._solution.audit
        storage = Storage.of(system)
        level_mwh = storage.level_mwh(system, audit.schedule) if audit else None
        return self._by_period(system.units.names_of(storage.unit), level_mwh)

    @property
    def stores(self) -> "DataFrame":
        """A row per store and period, with its level, inflow and spill, and the value of one more MWh of inflow."""
        return _frame(store_table(self._solution, Storage.of(self._solution.system)))

    @property
    def reserves(self) -> "DataFrame":
        """A row per reserve product and period, with what is required, held and short, and its price."""
        return _frame(product_table(self._solution, ReserveProducts.of(self._solution.system)))

    @property
    def limits(self) -> "DataFrame":
        """A row per limit and block of time, with what is used and what one more unit of room would save."""
        return _frame(limit_table(self._solution, Limits.of(self._solution.system)))

    @property
    def markets(self) -> "DataFrame":
        """A row per market and period, with what is bought and sold, the prices and the cost."""
        return _frame(trade_table(self._solution))

    @property
    def heat(self) -> "DataFrame":
        """A row per period and cogeneration unit or boiler, with its power, its heat and the cost of both."""
        return _frame(heat_table(self._solution, Heat.of(self._solution.system)))

    def _by_period(self, names: tuple[str, ...], values: Floats | Bools | None) -> "DataFrame":
        from pandas import DataFrame, Index

        periods = () if values is None else self._solution.system.demand.periods
        return DataFrame(values, index=Index(periods, name="period"), columns=list(names))

    @property
    def periods(self) -> "DataFrame":
        """A row per period, with its demand, loss, cost and marginal price, and any `unserved_mw`."""
        return _frame(result_tables.period_table(self._solution))

    @property
    def constraints(self) -> "DataFrame":
        """A row per constraint and period, with its value, limit and violation."""
        return _frame(result_tables.constraint_table(self._solution))

    @property
    def buses(self) -> "DataFrame":
        """A row per bus and period, with its price and that price's parts. Empty unless the case is a network."""
        return _frame(bus_table(self._solution))

    @property
    def branches(self) -> "DataFrame":
        """A row per branch or tie and period, with its flow. Empty unless the case is a network."""
        return _frame(branch_table(self._solution))

    @property
    def outages(self) -> "DataFrame":
        """With `secure`: a row per binding pair of outage and branch, with the flow, its limit and shadow price."""
        return _frame(outage_table(self._solution))

    @property
    def cost_of_security(self) -> float | None:
        """With `secure`: the cost above the least cost without N-1, if that was proved."""
        return security_cost(self._solution)

    def to_pandapower(self, period: int = 0) -> "pandapowerNet":
        """A copy of the net with the outputs and loads of one period, given by its position, as set points.

        A MATPOWER case is converted to a net.
        """
        return net_files.dispatched_net(self._solution, period)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return result_dict(self._solution)

    def to_excel(self, path: FilePath) -> None:
        """Write the report, and beside it a CSV file of each table that is too large for a sheet.

        Raises CaseError if the path is the case's input or cannot be written.
        """
        from .._writers.workbook import write_workbook

        write_workbook(self._report("workbook"), Path(path))

    def to_html(self, path: FilePath) -> None:
        """Write a page with the verdict and interactive charts, as one file that opens offline."""
        from .._writers.html.page import write_page

        write_page(self._report("page"), Path(path))

    def plot(self, kind: str | None = None) -> "Figure":
        """One of the page's charts, by default its first, as a Plotly figure.

        The kinds are "schedule", "capacity", "prices", "price_duration", "commitment", "storage", "spill",
        "water_values", "reserves", "reserve_prices", "reserve_holders", "trades", "market_prices", "limits",
        "limit_use", "merit_order", "branches", "bus_prices", "flows", "output", "cost_curves" and "convergence".
        One that does not apply to this result raises CaseError, which names those that do.
        """
        from .._writers.html.figures.kinds import plot

        return plot(self._solution, kind)

    def _repr_html_(self) -> str:
        from .._writers.html.page import notebook_html

        return notebook_html(self._report("notebook"))

    def _report(self, medium: Medium) -> Report:
        return solution_report(self._solution, medium)

    def __repr__(self) -> str:
        status = f"{self.status} {ON_A_GUESS}" if self.guesses else self.status
        return f"<Dispatch {self._solution.system.name!r}: {status}, cost {self.cost}, gap {self.gap}>"


def _frame(columns: Columns) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(columns)
