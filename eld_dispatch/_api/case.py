"""Cases: reading and saving."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._model.system import System
from .._model.text import counted
from .._readers.demand import with_availability, with_demand
from .._readers.frames import system_from_frames
from .._readers.layout.hints import parse_hints
from .._readers.load import load_system


@dataclass(frozen=True, repr=False)
class Case:
    """Generators, their constraints and a demand. Get one from `load_case` or `Case.from_frames`; it never changes."""

    _system: System

    @classmethod
    def from_frames(
        cls,
        units: Any,
        demand: Any = None,
        *,
        losses: Any = None,
        zones: Any = None,
        fuels: Any = None,
        availability: Any = None,
        settings: Any = None,
        name: str = "case",
        columns: Any = None,
        coefficients: Any = None,
    ) -> "Case":
        """Make a case from DataFrames (or dicts of columns) laid out like the sheets of a case workbook.

        `demand` may also be a number or a sequence of MW, `losses` a square array, and `settings` a dict.
        `columns` and `coefficients` are as in `load_case`.
        """
        tables = {"losses": losses, "zones": zones, "fuels": fuels, "availability": availability, "settings": settings}
        return cls(
            system_from_frames(
                {"units": units, "demand": demand, **tables}, str(name), parse_hints(None, columns, coefficients)
            )
        )

    @property
    def name(self) -> str:
        return self._system.name

    @property
    def unit_names(self) -> tuple[str, ...]:
        return self._system.units.names

    @property
    def notes(self) -> list[str]:
        """Every assumption made in reading."""
        return list(self._system.notes)

    def with_demand(self, demand: Any) -> "Case":
        """The same case with another demand: MW, a sequence of MW, a table or a file."""
        return Case(with_demand(self._system, demand))

    def with_availability(self, availability: Any) -> "Case":
        """The same case with these upper limits: a table or a file, with a row per period and a column per unit."""
        return Case(with_availability(self._system, availability))

    def save(self, path: str | os.PathLike[str]) -> list[str]:
        """Write the case in the clean format: a workbook if `path` ends in .xlsx, otherwise a folder of CSV files.

        Returns the case's notes, which for a network say what is left behind.
        """
        from .._writers.case_file import write_case

        system = self._system
        if system.network:
            from .._solvers.entry import without_network

            system = without_network(system)
        write_case(system, Path(path))
        return list(system.notes)

    def __repr__(self) -> str:
        demand = self._system.given_demand
        periods = counted(len(demand.periods), "period") if demand else "no demand"
        return f"<Case {self.name!r}: {counted(len(self.unit_names), 'unit')}, {periods}>"


def load_case(
    source: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    columns: str | Sequence[str] | Mapping[str, str] | None = None,
    coefficients: str | Sequence[str] | None = None,
    b_matrix: str | os.PathLike[str] | None = None,
    loss_base: float | None = None,
    decimal: str | None = None,
) -> Case:
    """Read a workbook, a CSV folder, a lone table, a pandapower file, a bundled case's name or "pandapower:NAME".

    The keywords are the reading options of the command line. They settle what a file leaves ambiguous.
    """
    return Case(load_system(source, parse_hints(sheet, columns, coefficients, b_matrix, loss_base, decimal)))


def from_pandapower(net: Any) -> Case:
    """The dispatch problem of a pandapower net, with its costs, losses and branch limits. The net is not changed."""
    from .._readers.network.importer import system_from_net

    return Case(system_from_net(net))
