"""What the last AC power flows say of a dispatch, or of a network that gives no loss model to trust."""

from dataclasses import replace

import numpy as np

from ..._model import Bools, Options, System, listed, mw
from ..._model.placeholders import far_out
from ..._model.solution import AcCheck, Solution
from ..._program import Clock
from ..plan import run_stages
from .periods import OUT_OF_TIME, WAY_OUT, Flows, NoFlow
from .power_flow import PowerFlow

_LIMIT_TOLERANCE = 1e-6  # of a loading or a voltage, per unit
_NOTED_MISMATCH_MW = 1e-4

_MOST_CREDIBLE_LOSS = 0.5  # as a share of the demand
_MOST_CREDIBLE_MISMATCH = 0.01  # as a share of the peak demand
_ALWAYS_CREDIBLE_MW = 0.5  # on top of either, since a network with no demand still has losses
_LOSSLESS_SHARE = 0.5  # of the time that is left


def with_closing_check(solution: Solution, power_flow: PowerFlow, flows: Flows) -> Solution:
    """The solution with the flows' results and notes. A bound is dropped unless the flows confirm the loss model."""
    network = solution.system.network
    assert network
    notes = ["Losses are B coefficients derived from the AC power flow; bound and status hold for that loss model."]
    if network.ac_limits:
        notes.append(
            "Branch limits hold on the AC flows. The bound is for those limits as linearised at this dispatch."
        )
    elif np.isfinite(network.rating_mw).any():
        notes.append(
            "No dispatch was found that holds the branch limits on the AC flows. They hold on the DC flows instead, "
            "with the losses drawn where they arise."
        )
    if not solution.audit:
        return replace(solution, system=solution.system.noting(notes[0]))

    mismatch_mw = flows.mismatch_mw(solution.audit.output_mw)
    if flows.complete:
        check = _check(power_flow, flows)
        solution = replace(solution, ac=check)
        notes.append(_summary(power_flow, check))
    else:
        notes.append(
            f"The time limit left time for the closing AC flow in only {len(flows.by_period)} of "
            f"{len(flows.demand_mw)} periods, so the losses of the others are unchecked."
        )
    disagrees = mismatch_mw > _NOTED_MISMATCH_MW
    if disagrees:
        notes.append(f"In the AC flow the slack's output differs from this dispatch by {mw(mismatch_mw)}.")
    if (disagrees or not flows.complete) and not solution.checked:
        solution = replace(solution, lower_bound=None)
    return replace(solution, system=solution.system.noting(*notes))


def _check(power_flow: PowerFlow, flows: Flows) -> AcCheck:
    grid, bus_node = power_flow.grid, power_flow.network.bus_node
    in_order = [flow for _, flow in sorted(flows.by_period.items())]
    voltage = np.array([flow.voltage[bus_node] for flow in in_order])
    loading = np.array([grid.loading(flow.voltage) for flow in in_order])
    vm_pu = np.abs(voltage)
    return AcCheck(
        loss_mw=np.array([flow.island_loss_mw.sum() for flow in in_order]),
        vm_pu=vm_pu,
        va_degree=np.angle(voltage, deg=True),
        out_of_range=(vm_pu < grid.min_vm_pu - _LIMIT_TOLERANCE) | (vm_pu > grid.max_vm_pu + _LIMIT_TOLERANCE),
        loading=loading,
        overloaded=loading > grid.max_loading + _LIMIT_TOLERANCE,
        max_loading=grid.max_loading,
    )


def _summary(power_flow: PowerFlow, check: AcCheck) -> str:
    network = power_flow.network
    overloads = [
        f"{network.branches[row]} ({np.nanmax(check.loading[:, row]):.1%})"
        for row in np.flatnonzero(check.overloaded.any(axis=0))
    ]
    loss = mw(round(check.loss_mw.max(), 3))
    if len(check.loss_mw) > 1:
        loss = f"up to {loss}"
    return (
        f"Closing AC flow: loss {loss}; overloads: {listed(overloads) or 'none'}; "
        f"buses with voltage out of range: {listed(network.buses[check.out_of_range.any(axis=0)]) or 'none'}."
    )


def require_credible(solution: Solution, flows: Flows) -> None:
    """Refuse a dispatch that its flows plainly contradict, and a proof of infeasibility from unsound flows."""
    if solution.audit:
        mismatch_mw = flows.mismatch_mw(solution.audit.output_mw)
        if mismatch_mw > _MOST_CREDIBLE_MISMATCH * np.abs(flows.demand_mw).max() + _ALWAYS_CREDIBLE_MW:
            raise NoFlow(
                f"The best dispatch found is {mw(round(mismatch_mw, 3))} from one that the AC power flow bears out. "
                f"A longer --time-limit may settle it, and {WAY_OUT}"
            )
    if solution.proved_infeasible:
        if not flows.complete:
            raise NoFlow(OUT_OF_TIME)
        loss_mw = flows.table(lambda flow: flow.island_loss_mw).sum(axis=1)
        if (np.abs(loss_mw) > _MOST_CREDIBLE_LOSS * np.abs(flows.demand_mw) + _ALWAYS_CREDIBLE_MW).any():
            raise NoFlow(f"The AC power flow is close to collapse, so losses are unknown. {WAY_OUT}")


def without_flow(system: System, on: Bools, options: Options, clock: Clock, reason: str) -> Solution:
    """No dispatch, for this reason and whatever a solve without losses adds to it."""
    if not clock.expired:
        lossless = run_stages(system, replace(options, method="exact"), clock.part(_LOSSLESS_SHARE), on=on)
        if lossless.proved_infeasible:
            reason += f" Even without losses: {lossless.reason}"
        elif lossless.audit and (trading := far_out(system, lossless.audit.output_mw)).any():
            names = listed(system.units.names[unit] for unit in np.flatnonzero(trading))
            reason += f" Without losses {names} would trade far more than the demand; give them min_p_mw and max_p_mw."
    return Solution(system, options, reason=reason, proved_infeasible=system.lacks_capacity, seconds=clock.elapsed)
