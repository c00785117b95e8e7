"""An AC power flow for each period of a dispatch, as far as the time allows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._model import Bools, Floats, Ints, System
from ..._program import Clock
from .power_flow import Flow, PowerFlow

STAGE = "AC loss model"
WAY_OUT = "--no-losses dispatches without it."
OUT_OF_TIME = f"The time limit ran out in the AC power flow; raise it, or {WAY_OUT}"

_AGREED_MW = 2e-7  # between the slack's output in a dispatch and in its flow: a fifth of the audit's tolerance
_LEAST_PERIODS = 2  # those of the least and the greatest demand, between which all others can be interpolated


class NoFlow(Exception):
    """The message is the reason to give."""


@dataclass(frozen=True)
class Flows:
    by_period: dict[int, Flow]  # it lacks the periods for which there was no time
    demand_mw: Floats  # of all periods
    seconds: float

    @property
    def complete(self) -> bool:
        return len(self.by_period) == len(self.demand_mw)

    @property
    def seconds_for_all(self) -> float:
        return self.seconds * len(self.demand_mw) / len(self.by_period)

    def table(self, quantity: Callable[[Flow], Floats]) -> Floats:
        """A row for each period. One without a flow is interpolated between its neighbours in demand."""
        periods = sorted(self.by_period, key=lambda period: self.demand_mw[period])
        known = np.array([quantity(self.by_period[period]) for period in periods])
        position = np.interp(self.demand_mw, self.demand_mw[periods], np.arange(len(periods)))
        position[periods] = np.arange(len(periods))
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        return np.asarray(known[below] + (position - below)[:, None] * (known[above] - known[below]))

    @property
    def output_mw(self) -> Floats:
        return self.table(lambda flow: flow.output_mw)

    def mismatch_mw(self, output_mw: Floats) -> float:
        """The most by which a flow's output differs from this dispatch."""
        return max(float(np.abs(flow.output_mw - output_mw[period]).max()) for period, flow in self.by_period.items())

    def agree_with(self, output_mw: Floats) -> bool:
        return self.complete and self.mismatch_mw(output_mw) <= _AGREED_MW


def with_overtime(clock: Clock) -> Clock:
    """Flows may run past the solve's time limit by the clock's grace, rather than leave a dispatch unchecked."""
    return clock.with_at_least(math.inf)


def run_flows(
    power_flow: PowerFlow,
    system: System,
    on: Bools,
    candidates: Sequence[Floats],
    clock: Clock,
    earlier: Flows | None = None,
) -> Flows:
    """For each period, the flow at the first of these dispatches at which it converges.

    No further period is begun once the clock has run out. One that was begun may go on into overtime.
    """
    demand_mw, began, deadline = system.demand.demand_mw, clock.elapsed, with_overtime(clock)
    load_scale = power_flow.network.load_scale(system.demand)
    flows: dict[int, Flow] = {}
    for period in _coarse_to_fine(demand_mw).tolist():
        if len(flows) >= _LEAST_PERIODS and clock.expired:
            break
        clock.report(STAGE, len(flows) / len(demand_mw))
        near = earlier.by_period.get(period) if earlier else None
        if near is None and flows:
            near = flows[nearest_in_demand(demand_mw, period, list(flows))]
        for output_mw in candidates:
            if flow := power_flow.run(output_mw[period], on[period], load_scale[period], deadline, near):
                flows[period] = flow
                break
        if period in flows:
            continue
        if not deadline.expired:
            when = f" in period {system.demand.periods[period]}" if len(demand_mw) > 1 else ""
            raise NoFlow(f"The AC power flow does not converge{when}, so losses are unknown. {WAY_OUT}")
        if not flows:
            raise NoFlow(OUT_OF_TIME)
        break
    return Flows(flows, demand_mw, clock.elapsed - began)


def nearest_in_demand(demand_mw: Floats, period: int, among: list[int]) -> int:
    return among[int(np.abs(demand_mw[among] - demand_mw[period]).argmin())]


def _coarse_to_fine(demand_mw: Floats) -> Ints:
    """The periods: those of least and greatest demand, the median, the quartiles, and so on.

    Wherever this order is cut off, the periods before the cut span the whole range of demand.
    """
    by_demand = np.argsort(demand_mw, kind="stable")
    ranks = [0, len(by_demand) - 1]
    for halvings in reversed(range(len(by_demand).bit_length())):
        ranks += range(0, len(by_demand), 2**halvings)
    return by_demand[list(dict.fromkeys(ranks))]
