"""What a set of running units costs in one period, at the least, as the one-period branch and bound proves it.

The MILP's costs and losses are relaxed, and these cuts make them exact for the sets that it has tried.
"""

import numpy as np

from ..._model.parts import Bools, Floats
from ..._program.clock import Clock
from ..._program.fleet import for_kernels
from ..._program.problem import Problem
from ..formulation.piecewise import point_values
from ..formulation.segments import all_segments
from ..one_period.tree import Prover
from .program import CommitmentProgram, differs

_PERIOD_GAP = 0.05  # of the gap asked for


class RunningSetCuts:
    """Its arrays go by cut."""

    def __init__(self, problem: Problem, gap: float) -> None:
        self._problem, self._gap = problem, _PERIOD_GAP * gap
        self._period = np.zeros(0, np.int64)
        self._on = np.zeros((0, problem.shape[1]), bool)
        self._least_cost = np.zeros(0)  # infinite where the set cannot meet the demand
        self._known: set[tuple[int, bytes]] = set()

    def learn(self, on: Bools, clock: Clock) -> None:
        """Bound each of this commitment's sets that is not yet known."""
        keys = [(period, own.tobytes()) for period, own in enumerate(on)]
        periods = np.flatnonzero([key not in self._known for key in keys])
        if not len(periods):
            return
        self._known.update(keys)
        fleet, running = self._problem.when_on.select(periods), for_kernels(on[periods])
        low, high = np.where(running, fleet.low, 0.0), np.where(running, fleet.high, 0.0)
        prover = Prover(fleet._replace(low=low, high=high, running=running, all_quadratic=False), clock)
        prover.relax(clock)
        prover.branch(self._gap, clock)
        is_bounded = prover.bound > -np.inf
        self._period = np.append(self._period, periods[is_bounded])
        self._on = np.vstack([self._on, running[is_bounded]])
        self._least_cost = np.append(self._least_cost, prover.bound[is_bounded])

    def add_to(self, commitment: CommitmentProgram) -> None:
        """A cut holds in full for its own set, and falls to the floor of any cost as soon as one unit differs."""
        if not len(self._period):
            return
        program, is_possible = commitment.program, np.isfinite(self._least_cost)
        differences = differs(commitment.on[self._period], self._on).sum()
        program.add_rows("another set of units", differences, low=1.0, where=~is_possible)

        floor = self._floor()[self._period]
        least_cost = np.where(is_possible, self._least_cost, floor)
        size = float(np.abs(least_cost).max()) or 1.0
        periods = self._problem.shape[0]
        cost = program.add_variables("period cost", np.full(periods, -np.inf), np.inf, size=size)
        uplift = program.add_variables("uplift", np.zeros(periods), np.inf, size=size)
        program.add_cost(uplift)
        program.add_rows("period cost", commitment.running_cost + uplift - cost, 0.0, 0.0)
        eased_cost = cost[self._period] + np.maximum(least_cost - floor, 0) * differences
        program.add_rows("period cut", eased_cost, low=least_cost, where=is_possible)

    def _floor(self) -> Floats:
        """By period: no dispatch costs less, whichever units run."""
        fleet = self._problem.when_on
        segments = all_segments(fleet)
        least = np.zeros(fleet.low.size)
        np.minimum.at(least, segments.cell, point_values(fleet.pieces, segments).min(axis=1))
        return np.asarray(least.reshape(fleet.shape).sum(axis=1))
