"""What the stages of a solve have shown so far. Every schedule is audited on the way in."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .._components import UnservedLoad
from .._model import Audit, Bools, Floats, Options, System
from .._model.audit import audit
from .._model.solution import Prices, SearchRecord, Solution, Stage
from .._program import Clock
from .._program.clock import GRACE_SECONDS
from .completion import audit_outputs, is_slow_to_complete

_TIE = 1e-9  # costs that differ by this share are equal


@dataclass
class Ledger:
    system: System
    options: Options
    clock: Clock
    on: Bools | None = None  # the commitment of outputs that come without one
    best: Audit | None = None
    found_by: str | None = None
    bound: float = -math.inf  # in the case's money, over all its hours
    infeasible_because: str | None = None
    search: SearchRecord | None = None
    prices: Prices | None = None
    stages: list[Stage] = field(default_factory=list)
    last_entry: float | None = None  # the clock's time when the last stage ended

    def enter(self, stage: str, checked: Audit | None, wins_ties: bool = False, since: float | None = None) -> None:
        """End a stage, or a turn of one. It is credited with the answer only if its schedule is the cheapest so far.

        With `wins_ties`, its schedule also replaces one that is cheaper only by rounding.
        `since` is the start of a stage that ran alongside the one before.
        """
        if since is None:
            since = sum(earlier.seconds for earlier in self.stages) if self.last_entry is None else self.last_entry
        self.last_entry = self.clock.elapsed
        costs, seconds = [checked.cost] if checked else [], self.last_entry - since
        if self.stages and self.stages[-1].name == stage:
            earlier = self.stages.pop()
            seconds += earlier.seconds
            costs += [] if earlier.cost is None else [earlier.cost]
        self.stages.append(Stage(stage, min(costs, default=None), seconds))
        self.keep(stage, checked, wins_ties)

    def keep(self, stage: str | None, checked: Audit | None, wins_ties: bool = False) -> None:
        """If it is the cheapest so far. Prices go with their commitment."""
        if checked is None:
            return
        advantage = _TIE * abs(checked.cost) if wins_ties else 0.0
        if self.best is None or checked.cost < self.best.cost + advantage:
            if self.best and not self.has_commitment_of(checked):
                self.prices = None
            self.best, self.found_by = checked, stage

    def has_commitment_of(self, checked: Audit | None) -> bool:
        return bool(self.best and checked and np.array_equal(self.best.schedule.on, checked.schedule.on))

    def passing(
        self, output_mw: Floats | None, on: Bools | None = None, decisions: dict[str, Floats] | None = None
    ) -> Audit | None:
        """The audit of these outputs, if they are feasible. `decisions` are those that the method made with them."""
        if output_mw is None:
            return None
        on = self.on if on is None else on
        if decisions and is_slow_to_complete(self.system):
            checked = audit(self.system, replace(self.system.schedule(output_mw, on), decisions=decisions))
            if checked.feasible:
                return checked
        checked = audit_outputs(self.system, output_mw, on, self.clock.to_deadline().with_at_least(GRACE_SECONDS))
        return checked if checked.feasible else None

    def prove(self, bound: float | None) -> None:
        if bound is not None:
            self.bound = max(self.bound, bound)

    def clock_for(self, share: float) -> Clock:
        """For a stage: its share of the time that is left, which until there is a schedule runs to the deadline."""
        return (self.clock if self.best else self.clock.to_deadline()).part(share)

    @property
    def settled(self) -> bool:
        return self.solution().status == "optimal" if self.best else self.infeasible_because is not None

    def settled_with(self, checked: Audit | None) -> bool:
        """Whether entering this schedule would leave nothing to do."""
        return self.settled or replace(self, best=checked).settled

    def solution(self) -> Solution:
        best, prices = self.best, self.prices
        solution = Solution(
            self.system,
            self.options,
            audit=best,
            reason=None if best else self.infeasible_because or self._why_unknown(),
            proved_infeasible=not best and self.infeasible_because is not None,
            found_by=self.found_by,
            stages=tuple(self.stages),
            search=self.search,
            prices=UnservedLoad.of(self.system).capped(prices) if best and prices else None,
            seconds=self.clock.elapsed,
        )
        return solution.with_bound(self.bound if math.isfinite(self.bound) and not self.infeasible_because else None)

    def _why_unknown(self) -> str:
        cure = "A longer --time-limit may settle it."
        if self.options.method == "cdmde":
            cure = "--method auto can find one or prove that there is none."
        return f"No feasible dispatch was found, and none was ruled out. {cure}"
