"""What the stages of a solve have shown so far. Every dispatch is audited on the way in."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .._model.audit import Audit, audit
from .._model.options import Options
from .._model.parts import TOLERANCE_MW, Floats
from .._model.solution import ROUNDING_GAP, Prices, Search, Solution, Stage
from .._model.system import System
from .clock import Clock

_TIE = 1e-10  # costs that differ by this share are equal
_USES_TOLERANCE_MW = 1e-7  # a larger violation is no rounding error: the dispatch relies on the audit's tolerance


@dataclass
class Ledger:
    system: System
    options: Options
    clock: Clock
    best: Audit | None = None
    found_by: str | None = None
    bound: float = -math.inf  # in the case's money, over all its hours
    infeasible_because: str | None = None
    search: Search | None = None
    prices: Prices | None = None
    stages: list[Stage] = field(default_factory=list)
    last_entry: float | None = None  # the clock's time when the last stage ended

    def enter(self, stage: str, output_mw: Floats | None, wins_ties: bool = False, since: float | None = None) -> None:
        """End a stage. It is credited with the answer only if its dispatch is the cheapest so far.

        With `wins_ties`, its dispatch also replaces one that is cheaper only by rounding.
        `since` is the start of a stage that ran alongside the one before.
        """
        checked = self.passing(output_mw)
        if since is None:
            since = sum(earlier.seconds for earlier in self.stages) if self.last_entry is None else self.last_entry
        self.last_entry = self.clock.elapsed
        self.stages.append(Stage(stage, checked.cost if checked else None, self.last_entry - since))
        if checked is None:
            return
        advantage = _TIE * abs(checked.cost) if wins_ties else 0.0
        if self.best is None or checked.cost < self.best.cost + advantage:
            self.best, self.found_by = checked, stage

    def passing(self, output_mw: Floats | None) -> Audit | None:
        """The audit of this dispatch, if it is feasible."""
        checked = None if output_mw is None else audit(self.system, output_mw)
        return checked if checked and checked.feasible else None

    def cheapest(self, *candidates: Floats | None) -> Floats | None:
        """Of those that pass the audit."""
        passed = [checked for checked in map(self.passing, candidates) if checked]
        return min(passed, key=lambda checked: checked.cost).output_mw if passed else None

    @property
    def settled(self) -> bool:
        return self.solution().status in ("optimal", "infeasible")

    def settled_with(self, output_mw: Floats) -> bool:
        """Whether entering this dispatch would leave nothing to do."""
        return self.settled or replace(self, best=self.passing(output_mw)).settled

    def solution(self) -> Solution:
        system, best = self.system, self.best
        bound = self.bound if math.isfinite(self.bound) and not self.infeasible_because else None
        if best and bound is not None and bound > best.cost:
            if self._tolerance_explains(best, bound):
                bound = best.cost
            else:
                bound, system = None, system.noting("The lower bound disagreed with the audit, so none is given.")
        return Solution(
            system,
            self.options,
            audit=best,
            lower_bound=bound,
            reason=None if best else self.infeasible_because or self._why_unknown(),
            proved_infeasible=not best and self.infeasible_because is not None,
            found_by=self.found_by,
            stages=tuple(self.stages),
            search=self.search,
            prices=self.prices if best else None,
            seconds=self.clock.elapsed,
        )

    def _tolerance_explains(self, best: Audit, bound: float) -> bool:
        """A bound is for dispatches that meet the constraints exactly, and one that does not may be cheaper."""
        if best.violation_mw > _USES_TOLERANCE_MW:
            return True
        slopes = np.abs(self.system.incremental_cost(best.output_mw)[self.system.running])
        worth = TOLERANCE_MW * self.system.period_hours * slopes.sum()
        return bool(bound - best.cost <= worth + ROUNDING_GAP * abs(bound))

    def _why_unknown(self) -> str:
        cure = "A longer --time-limit may settle it."
        if self.options.method == "cdmde":
            cure = "--method auto can find one or prove that there is none."
        return f"No feasible dispatch was found, and none was ruled out. {cure}"
