"""Spinning reserve, which is whatever headroom the other claims leave. Those claims are audited here too."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from .._model import Bools, Field, Floats, Kind, Schedule, System, TableSpec, before, formulas, mw
from .._model.audit import Constraints, at_least, at_most, while_on
from .._program import Problem
from .._program.model import Model, Side
from .component import Component, Miss, with_period_before
from .heat.data import cogeneration_units
from .ramps import Ramps
from .switching.rules import Switching

_RESERVE_MAX = Field("reserve_max", "MW", math.inf, "Most spinning reserve that the unit may hold", signed=False)
_WITHIN_RAMPS = Field(
    "reserve_within_ramps",
    "",
    0.0,
    "yes: output plus reserve keeps within `ramp_up`, `startup_limit` and `shutdown_limit`",
    is_flag=True,
)


@dataclass(frozen=True, eq=False)
class Reserve(Component):
    """What is required is the demand's `reserve_mw`."""

    name = "spinning reserve"
    tables = (TableSpec("units", (_RESERVE_MAX,)), TableSpec("settings", (_WITHIN_RAMPS,), version=2))
    span = "period"  # within ramps it reaches back a period, but in the rows of `Ramps`
    follows_claims = True

    reserve_max: Floats
    reserve_within_ramps: bool

    def most_mw(self, system: System) -> Floats:
        """By unit. Only a generator holds any, and none whose room depends on its heat."""
        most_mw = np.where(system.units.kind == Kind.GENERATOR, self.reserve_max, 0.0)
        most_mw[cogeneration_units(system)] = 0.0
        return most_mw

    def can_bind(self, problem: Problem) -> bool:
        return bool(problem.system.demand.reserve_mw.any() or _claims(problem.system))

    def formulate(self, model: Model) -> None:
        """Σ min(headroom, reserve_max) ≥ required. A unit needs a variable only if more than its headroom limits it."""
        problem, most_mw = model.problem, self.most_mw(model.system)
        required_mw = model.system.demand.reserve_mw[problem.periods]
        model.claims_must_ramp = self.reserve_within_ramps
        may_hold = problem.can_run & (required_mw > 0)[:, None] & (most_mw > 0)
        widest_mw = np.maximum(model.system.upper_mw[problem.periods] - problem.when_on.low, 0)
        has_own = may_hold & ((most_mw < widest_mw) | self.is_held_by_ramp(problem))
        # Twice what is required, so that this limit never takes the requirement's price.
        useful_mw = 2 * required_mw[:, None]
        headroom = model.room("up", useful_mw) * (may_hold & ~has_own)
        held = model.decide("reserve held", 0.0, np.minimum(np.minimum(most_mw, widest_mw), useful_mw), where=has_own)
        model.claim("up", held)
        model.require(self.name, (held + headroom).sum(), low=required_mw, where=required_mw > 0)

    def is_held_by_ramp(self, problem: Problem) -> Bools | bool:
        """By period and unit: whether a ramp, a start or a stop can limit its reserve."""
        if self.reserve_within_ramps and not problem.is_committing:
            return Ramps.of(problem.system).can_be_broken(problem, problem.ceiling_mw)[0]
        return self.reserve_within_ramps

    def describe(self, problem: Problem, miss: Miss) -> str:
        required = mw(problem.system.demand.reserve_mw[problem.periods[-1]])
        return f"The spinning reserve of {required}{miss.when} cannot be held: it is {miss.amount} short."

    def ceiling_mw(self, system: System, schedule: Schedule) -> Floats:
        """The output that each unit's headroom is measured up to."""
        upper_mw, ramps = while_on(system, schedule.on, system.upper_mw), Ramps.of(system)
        if not self.reserve_within_ramps:
            return upper_mw
        reached_mw = before(schedule.output_mw, system.units.p_prev) + ramps.ramp_up
        by_ramp = np.where(ramps.applies(system, schedule.on), reached_mw, np.inf)
        return np.minimum(upper_mw, np.minimum(by_ramp, Switching.of(system).limit_mw(system, schedule.on)))

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        names, output_mw, claims = system.units.names, schedule.output_mw, _claims(system)
        if not (claims or system.demand.reserve_mw.any()):
            return
        ceiling_mw = self.ceiling_mw(system, schedule)
        room_mw: dict[Side, Floats] = {
            "up": ceiling_mw - output_mw,
            "down": output_mw - while_on(system, schedule.on, system.lower_mw),
        }
        claimed_mw = {side: np.zeros(system.shape) for side in room_mw}
        for name, side in claims.items():
            claimed_mw[side] += np.abs(schedule.decision(name))
        for side, own_mw in claimed_mw.items():
            if own_mw.any():
                yield at_most(f"room {side}", names, own_mw, np.where(own_mw > 0, room_mw[side], np.nan))
        if system.demand.reserve_mw.any():
            held = formulas.spinning_reserve(ceiling_mw - claimed_mw["up"], self.most_mw(system), output_mw).sum(axis=1)
            yield at_least(self.name, ("system",), held[:, None], system.demand.reserve_mw[:, None])

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools | bool:
        if self.reserve_within_ramps:
            return with_period_before(system, at_limit.values())
        return at_limit.get(self.name, False)


def _claims(system: System) -> dict[str, Side]:
    """The decisions that take some of the units' room."""
    return {name: side for component in system.components for name, side in component.decisions if side}
