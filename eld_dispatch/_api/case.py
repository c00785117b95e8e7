"""Cases: reading and saving."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._components.registry import own_tables
from .._model import System, counted
from .._model.reading import guesses
from .._readers.as_read import CaseAsRead
from .._readers.load import read_case
from .._readers.meaning.hints import Hints, parse_hints
from .._readers.reading_file import hints_and_file
from .._readers.settling import settled
from .._readers.side_files import with_demand, with_limits
from .._readers.side_tables import RULE_TABLES, with_table_frames
from .._readers.sources.frames import case_from_frames, is_table
from .inputs import ColumnMeanings, DemandLike, FilePath, Matrix, Numbers, Table

if TYPE_CHECKING:
    from pandapower import pandapowerNet


@dataclass(frozen=True, repr=False)
class Case:
    """Generators, their constraints and a demand. It never changes.

    Get one from `load_case`, `from_pandapower` or `Case.from_frames`.

    >>> case = eld.load_case("3unit")
    >>> case.with_demand([700, 850])
    <Case '3unit': 3 units, 2 periods>
    """

    _as_read: CaseAsRead

    @property
    def _system(self) -> System:
        return self._as_read.system

    @classmethod
    def from_frames(
        cls,
        units: Table,
        demand: "float | Numbers | Table | None" = None,
        *,
        losses: "Table | Matrix | None" = None,
        zones: "Table | None" = None,
        fuels: "Table | None" = None,
        availability: "Table | None" = None,
        startups: "Table | None" = None,
        storage: "Table | None" = None,
        minimum: "Table | None" = None,
        settings: "Table | None" = None,
        name: str = "case",
        columns: ColumnMeanings | None = None,
        coefficients: str | Sequence[str] | None = None,
        fuel_prices: "float | Mapping[str, float] | Table | None" = None,
        reading: FilePath | None = None,
        strict: bool = False,
        **other_tables: "Table | None",
    ) -> "Case":
        """Make a case from DataFrames (or dicts of columns) laid out like the sheets of a case workbook.

        `demand` may also be a number or a sequence of MW, `losses` a square array, and `settings` a dict.
        `columns`, `coefficients`, `fuel_prices`, `reading` and `strict` are as in `load_case`; `fuel_prices` may also
        be a table by period.
        Any other table of the case format is a keyword too.

        >>> units = {"unit": ["A", "B"], "pmin": 20, "pmax": 200, "cost_linear": [8.0, 9.5]}
        >>> eld.Case.from_frames(units, demand=[250, 310], name="plant")
        <Case 'plant': 2 units, 2 periods>
        """
        tables: dict[str, object] = {
            "units": units,
            "demand": demand,
            "losses": losses,
            "zones": zones,
            "fuels": fuels,
            "availability": availability,
            "startups": startups,
            "storage": storage,
            "minimum": minimum,
            "settings": settings,
        }
        if unknown := [name for name in other_tables if name not in own_tables()]:
            raise TypeError(f"from_frames() got an unexpected keyword argument {unknown[0]!r}")
        tables |= other_tables
        if is_table(fuel_prices):
            tables["fuel_prices"], fuel_prices = fuel_prices, None
        hints, file = hints_and_file(reading, columns=columns, coefficients=coefficients, fuel_prices=fuel_prices)
        return cls(settled(partial(case_from_frames, tables, str(name)), hints, file, strict))

    @property
    def name(self) -> str:
        """The name that results and reports carry."""
        return self._system.name

    @property
    def unit_names(self) -> tuple[str, ...]:
        """The units, in the order that outputs follow."""
        return self._system.units.names

    @property
    def notes(self) -> list[str]:
        """Every assumption made in reading."""
        return list(self._system.notes)

    @property
    def reading(self) -> list[dict[str, Any]]:
        """For each column that was read: its table, header, meaning, scale, certain, why and a sample."""
        return [column.as_dict() for column in self._system.reading]

    @property
    def guesses(self) -> list[str]:
        """The readings that are not certain, in words."""
        return guesses(self._system.reading)

    def with_demand(
        self, demand: DemandLike, *, columns: ColumnMeanings | None = None, decimal: str | None = None
    ) -> "Case":
        """The same case with another demand: MW, a sequence of MW, a table or a file.

        `columns`, such as {"Actual": "demand_mw"}, and `decimal` are as in `load_case`.
        """
        read = partial(with_demand, self._as_read, demand)
        return self._with_table("demand", read, parse_hints(columns=columns, decimal=decimal))

    def with_availability(
        self, availability: "Table | FilePath", *, columns: ColumnMeanings | None = None, decimal: str | None = None
    ) -> "Case":
        """The same case with these upper limits: a table or a file, with a row per period and a column per unit.

        Units that it does not name keep their own. `columns`, such as {"Old mill": "ignore"}, and `decimal` are as in
        `load_case`.
        """
        read = partial(with_limits, self._as_read, {"availability": [availability]})
        return self._with_table("availability", read, parse_hints(columns=columns, decimal=decimal))

    def with_minimum(
        self, minimum: "Table | FilePath", *, columns: ColumnMeanings | None = None, decimal: str | None = None
    ) -> "Case":
        """The same case with these lower limits, for must-take output. The rest is as in `with_availability`."""
        read = partial(with_limits, self._as_read, {"minimum": [minimum]})
        return self._with_table("minimum", read, parse_hints(columns=columns, decimal=decimal))

    def with_tables(self, **tables: Table) -> "Case":
        """The same case with any of the tables `events`, `groups`, `limits`, `reserves`, `requirements` and
        `reserve_offers`, in place of its own. This is how a pandapower or MATPOWER network gets them.
        """
        if unknown := [name for name in tables if name not in RULE_TABLES]:
            raise TypeError(f"with_tables() got an unexpected keyword argument {unknown[0]!r}")
        return Case(with_table_frames(self._as_read, tables, parse_hints()))

    def _with_table(self, table: str, read: Callable[[Hints], CaseAsRead], hints: Hints) -> "Case":
        return Case(settled(read, hints, self._as_read.reading_file, self._as_read.is_strict, table))

    def save(self, path: FilePath) -> list[str]:
        """Write the case in the clean format: a workbook if `path` ends in .xlsx, otherwise a folder of CSV files.

        Returns the case's notes, which for a pandapower or MATPOWER network say what is left behind.
        """
        from .._writers.case_file import write_case

        system = self._system
        if system.network and system.network.tables is None:
            from .._solvers.entry import without_network

            system = without_network(system)
        write_case(system, Path(path), self._as_read.hours_are_set, self._as_read.commit_doubts)
        return list(system.notes)

    def __repr__(self) -> str:
        demand = self._system.given_demand
        periods = counted(len(demand.periods), "period") if demand else "no demand"
        return f"<Case {self.name!r}: {counted(len(self.unit_names), 'unit')}, {periods}>"


def load_case(
    source: FilePath,
    *,
    sheet: str | None = None,
    columns: ColumnMeanings | None = None,
    coefficients: str | Sequence[str] | None = None,
    b_matrix: FilePath | None = None,
    loss_base: float | None = None,
    decimal: str | None = None,
    fuel_prices: "float | Mapping[str, float] | FilePath | None" = None,
    reading: FilePath | None = None,
    strict: bool = False,
) -> Case:
    """Read a workbook, a CSV folder, a lone table, a pandapower file, a bundled case's name or "pandapower:NAME".

    The keywords settle what a file leaves ambiguous.

    Args:
        sheet: the sheet that holds the fleet.
        columns: each column's meaning in order, or the meanings by header.
        coefficients: what a, b and c hold, such as "quad,linear,const".
        b_matrix: a file with the loss table.
        loss_base: the MVA base of a per-unit loss table.
        decimal: the decimal mark, where a number like 1,234 leaves it open.
        fuel_prices: for heat rates: one price, the prices by fuel or unit, or a file of them.
        reading: a file that `eld read --save` wrote, with the meaning and scale of each column.
        strict: refuse any guess at what a column means. This and `reading` hold for a demand that is added later.

    Raises:
        CaseError: with the place and cause of every problem found.

    >>> eld.load_case("10unit_day")
    <Case '10unit_day': 10 units, 24 periods>
    """
    hints, file = hints_and_file(
        reading,
        sheet=sheet,
        columns=columns,
        coefficients=coefficients,
        b_matrix=b_matrix,
        loss_base=loss_base,
        decimal=decimal,
        fuel_prices=fuel_prices,
    )
    return Case(settled(partial(read_case, source), hints, file, strict))


def from_pandapower(net: "pandapowerNet") -> Case:
    """The dispatch problem of a pandapower net, with its costs, losses and branch limits. The net is not changed.

    >>> from pandapower.networks import case9
    >>> eld.from_pandapower(case9())
    <Case 'case9': 3 units, 1 period>
    """
    from .._readers.sources.pandapower.importer import case_from_net

    return Case(case_from_net(net))
