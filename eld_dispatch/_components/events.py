"""Outages, derates and must-run spells. They change the units' limits by period, and so need no rows of their own."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .._model import Constraints, Field, Floats, Kind, PeriodTerms, Schedule, System, TableSpec, When, mw, nearest
from .._model.schema import FROM, TO, text_field
from .._program import Problem
from .component import CellFault, Component
from .groups import plant_by_name

OFF, ON = "off", "on"
_COLUMNS = (
    text_field("subject", "A unit, a store or a branch"),
    FROM,
    TO,
    text_field("state", "off: an outage. on: the unit is held on", OFF, ON, optional=True),
    Field("pmin", "MW", math.nan, "The least output of a unit, which it must then make", signed=False),
    Field("pmax", "MW", math.nan, "The most output of a unit, or power of a store or a branch", signed=False),
)
_ZERO_IS_LIMIT = Field(
    "zero_is_limit",
    "",
    0.0,
    "yes: an availability of 0, or below `pmin`, is no outage, so minimum times and ramps still hold",
    is_flag=True,
)


@dataclass(frozen=True, eq=False)
class Events(Component):
    name = "event"
    tables = (TableSpec("events", _COLUMNS, version=3), TableSpec("settings", (_ZERO_IS_LIMIT,), version=3))

    subject: tuple[str, ...]
    when: When
    state: tuple[str, ...]
    pmin: Floats  # NaN where none is given, as is the next
    pmax: Floats
    zero_is_limit: bool

    def faults(self, system: System) -> Iterator[CellFault]:
        plant, branches = plant_by_name(system), _branch_names(system)
        for row, name in enumerate(self.subject):
            if name not in plant and name not in branches:
                text = f"{name!r} is no unit, store or branch{nearest(name, [*plant, *branches])}"
                yield CellFault("events", "subject", row, text)
            elif name in plant and name in branches:
                yield CellFault("events", "subject", row, f"{name!r} is both a unit and a branch; rename one")
            else:
                is_generator = name in plant and system.units.kind[plant[name]] == Kind.GENERATOR
                yield from self._faults_of_terms(row, is_generator)

    def _faults_of_terms(self, row: int, is_generator: bool) -> Iterator[CellFault]:
        name, state, pmin, pmax = self.subject[row], self.state[row], self.pmin[row], self.pmax[row]
        if not state and np.isnan(pmin) and np.isnan(pmax):
            yield CellFault("events", "subject", row, f"the event of {name!r} needs a state, a pmin or a pmax")
        elif not is_generator and (state == ON or pmin > 0):
            text = f"only a unit can be held on or given a pmin; {name!r} takes the state off, or a pmax"
            yield CellFault("events", "state" if state == ON else "pmin", row, text)
        elif pmin > pmax:
            yield CellFault("events", "pmin", row, f"the pmin of {name!r} ({mw(pmin)}) is above its pmax ({mw(pmax)})")

    def set_terms(self, system: System, terms: PeriodTerms) -> None:
        """Where events overlap, the tightest holds."""
        if self.zero_is_limit:
            terms.is_out[:] = False
        plant = plant_by_name(system) if self.subject else {}
        for row, name in enumerate(self.subject):
            if name not in plant:
                continue
            cells = self.when.periods(row), plant[name]
            terms.is_out[cells] |= self.is_outage(row)
            terms.held_on[cells] |= self.state[row] == ON or self.pmin[row] > 0
            terms.upper_mw[cells] = np.fmin(terms.upper_mw[cells], self.pmax[row])
            is_store = system.units.kind[plant[name]] == Kind.STORE
            terms.lower_mw[cells] = np.fmax(terms.lower_mw[cells], -self.pmax[row] if is_store else self.pmin[row])

    def is_outage(self, row: int) -> bool:
        return bool(self.state[row] == OFF or self.pmax[row] == 0)

    def circumstances(self, system: System, period: int) -> Iterator[str]:
        """The events of this period; or, if it has none, those that have just ended, as a ramp may start from them."""
        holds = (self.when.first <= period) & (period <= self.when.last)
        has_ended = (self.when.last == period - 1) & (period > 0)
        rows, verb = (holds, "is") if holds.any() else (has_ended, "was")
        said = (f"{self.subject[row]} {verb} {self._in_words(row)}" for row in np.flatnonzero(rows).tolist())
        yield from dict.fromkeys(said)

    def _in_words(self, row: int) -> str:
        if self.state[row] == OFF:
            return OFF
        terms = ["held on"] if self.state[row] == ON else []
        if not np.isnan(self.pmin[row]):
            terms.append(f"at {mw(self.pmin[row])} or more")
        if not np.isnan(self.pmax[row]):
            terms.append(f"capped at {mw(self.pmax[row])}")
        return " and ".join(terms)

    def can_bind(self, problem: Problem) -> bool:
        return False

    def check(self, system: System, schedule: Schedule) -> Iterable[Constraints]:
        return ()  # the audit holds each output to its period's limits


def _branch_names(system: System) -> dict[str, int]:
    return system.network.branch_positions if system.network else {}
