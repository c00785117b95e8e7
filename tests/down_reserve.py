"""A down reserve, written by the recipe in docs/architecture.md. Nothing in the package knows of it."""

from dataclasses import dataclass

import numpy as np

from eld_dispatch._components import Component
from eld_dispatch._model import Field, Section, TableSpec, at_least
from eld_dispatch._model.schema import PERIOD, UNIT


# recipe begins
@dataclass(frozen=True, eq=False)
class DownReserve(Component):
    name = "down reserve"
    tables = (
        TableSpec("down_reserve", (PERIOD, Field("need_mw", "MW", None, "Room to fall", signed=False)), version=4),
        TableSpec("down_reserve_units", (UNIT,), version=4),
    )
    span = "period"
    decisions = (("held down", "down"),)

    need_mw: np.ndarray  # by period; empty if the case has no such table
    unit: np.ndarray  # those that may hold it

    def can_bind(self, problem):
        return self.need_mw.any()

    def formulate(self, model):
        need_mw = self.need_mw[model.problem.periods]
        may_hold = np.isin(np.arange(model.problem.shape[1]), self.unit)
        held = model.decide("held down", 0.0, need_mw[:, None], where=may_hold)
        model.claim("down", held)
        model.require(self.name, held.sum(), low=need_mw)

    def check(self, system, schedule):
        if self.need_mw.any():
            yield at_least(self.name, ("area",), self.held_mw(schedule)[:, None], self.need_mw[:, None])

    def sections(self, solution):
        if self.need_mw.any():
            periods, held_mw = solution.system.demand.periods, self.held_mw(solution.schedule)
            yield Section("Down reserve", {"period": periods, "Needed (MW)": self.need_mw, "Held (MW)": held_mw})

    def held_mw(self, schedule):
        return schedule.decision("held down")[:, np.unique(self.unit)].sum(axis=1)


# recipe ends


@dataclass(frozen=True, eq=False)
class DownReserveInStates(DownReserve):
    """The same rule with no variable of its own, and with the default span."""

    span = "schedule"
    decisions = ()

    def formulate(self, model):
        periods = model.problem.periods
        room = model.output - model.system.lower_mw[periods] * model.on
        model.require(self.name, room[:, self.unit].sum(), low=self.need_mw[periods])

    def check(self, system, schedule):
        if self.need_mw.any():
            room_mw = (schedule.output_mw - system.lower_mw * schedule.on)[:, self.unit].sum(axis=1)
            yield at_least(self.name, ("area",), room_mw[:, None], self.need_mw[:, None])

    def sections(self, solution):
        return ()
