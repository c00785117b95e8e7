"""What the stages of a solve have shown so far. Every dispatch is audited on the way in."""

import math
from dataclasses import dataclass, field, replace

from .._model.audit import Audit, audit
from .._model.options import Options
from .._model.parts import TOLERANCE_MW, Floats
from .._model.solution import Prices, Search, Solution, Stage
from .._model.system import System
from .clock import Clock


@dataclass
class Ledger:
    system: System
    options: Options
    clock: Clock
    best: Audit | None = None
    found_by: str | None = None
    bound: float = -math.inf
    infeasible_because: str | None = None
    search: Search | None = None
    prices: Prices | None = None
    last_entry: float = 0.0
    stages: list[Stage] = field(default_factory=list)

    def _passing(self, output_mw: Floats | None) -> Audit | None:
        checked = None if output_mw is None else audit(self.system, output_mw)
        return checked if checked and checked.feasible else None

    def cheaper(self, *candidates: Floats | None) -> Floats | None:
        """The cheapest of these dispatches that passes the audit."""
        passing = list(filter(None, map(self._passing, candidates)))
        return min(passing, key=lambda checked: checked.cost).output_mw if passing else None

    def settled_with(self, output_mw: Floats | None) -> bool:
        """Whether entering this dispatch would leave nothing to do."""
        return self.settled or replace(self, best=self._passing(output_mw)).settled

    def enter(self, stage: str, output_mw: Floats | None, wins_ties: bool = False, since: float | None = None) -> None:
        """End a stage. It is credited with the answer only if its dispatch is the cheapest so far.

        `since` is the start of a stage that ran alongside the one before.
        """
        checked = self._passing(output_mw)
        since = since or self.last_entry or sum(earlier.seconds for earlier in self.stages)
        self.last_entry = self.clock.elapsed
        seconds = self.last_entry - since
        self.stages.append(Stage(stage, checked.cost if checked else None, seconds))
        if checked and (not self.best or checked.cost < self.best.cost + wins_ties * 1e-10 * abs(checked.cost)):
            self.best, self.found_by = checked, stage

    def prove(self, bound_per_hour: float) -> None:
        if math.isfinite(bound_per_hour):
            self.bound = max(self.bound, bound_per_hour * self.system.period_hours)

    @property
    def settled(self) -> bool:
        return self.solution().status in ("optimal", "infeasible")

    def solution(self) -> Solution:
        system, best, reason = self.system, self.best, self.infeasible_because
        bound = self.bound if math.isfinite(self.bound) and not reason else None
        if best and bound is not None and bound > best.cost:
            # The bound is for exact balance; a dispatch may undercut it by what the audit's tolerance is worth.
            worth = (
                TOLERANCE_MW
                * system.period_hours
                * float(abs(system.incremental_cost(best.output_mw)[system.running]).sum())
            )
            if bound - best.cost <= worth + 1e-12 * abs(bound):
                bound = best.cost
            else:
                bound, system = None, system.noting("The lower bound disagreed with the audit, so none is given.")
        if not best and not reason:
            reason = "No feasible dispatch was found, and none was ruled out. " + (
                "--method auto can find one or prove that there is none."
                if self.options.method == "cdmde"
                else "A longer --time-limit may settle it."
            )
        return Solution(
            system,
            self.options,
            audit=best,
            lower_bound=bound,
            reason=None if best else reason,
            proved_infeasible=not best and self.infeasible_because is not None,
            found_by=self.found_by,
            stages=tuple(self.stages),
            search=self.search,
            prices=self.prices if best else None,
            seconds=self.clock.elapsed,
        )
