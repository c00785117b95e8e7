"""Dispatch, run the AC flow, derive the loss coefficients again, until the two agree."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ..._model.errors import CaseError
from ..._model.formulas import loss_share
from ..._model.network import Network
from ..._model.options import Options
from ..._model.parts import Floats, Losses
from ..._model.solution import AcCheck, Solution, Stage
from ..._model.system import System
from ..._model.text import listed, mw
from ..clock import Clock
from ..coupled.local_optimum import nearest_feasible
from ..ledger import Ledger
from ..plan import run_stages
from ..problem import make_problem
from .flow import Flow, FlowRunner, loss_derivatives

STAGE = "AC loss model"

_AGREED_MW = 2e-7
_MOST_ROUNDS = 15
_MOST_CREDIBLE_LOSS = 0.5  # as a share of the demand
_CLOSING_ROUNDS = 5  # of flows, for which time is set aside
_MOST_COEFFICIENTS = 50_000_000
_WAY_OUT = "--no-losses dispatches without it."


class NotConverged(Exception):
    """The message is the reason to give."""


class LossModeller:
    def __init__(self, system: System, clock: Clock) -> None:
        assert system.network
        if system.shape[0] * system.shape[1] ** 2 > _MOST_COEFFICIENTS:
            raise CaseError(f"{system.label}: a B matrix for each of so many periods is too large; use --no-losses")
        self._system, self._network, self._clock = system, system.network, clock
        self._runner = FlowRunner(system.network, system.label)

    def flows(self, *candidates: Floats) -> list[Flow]:
        """For each period, the flow at the first of these dispatches at which it converges."""
        flows, demand = [], self._system.demand
        for period, demand_mw in enumerate(demand.demand_mw.tolist()):
            self._clock.report(STAGE, period / len(demand.periods))
            if period > 24 and not self._clock.remaining:
                raise NotConverged(f"The time limit ran out in the AC power flow; raise it, or {_WAY_OUT}")
            running = self._system.running[period]
            tries = (self._runner.run(output_mw[period], running, demand_mw) for output_mw in candidates)
            if (flow := next(filter(None, tries), None)) is None:
                when = f" in period {demand.periods[period]}" if len(demand.periods) > 1 else ""
                raise NotConverged(f"The AC power flow does not converge{when}, so losses are unknown. {_WAY_OUT}")
            flows.append(flow)
        return flows

    def model(self, flows: list[Flow], near: Losses | None = None) -> System:
        """The system with B, B0 and B00 that match these flows' losses and their first two derivatives.

        With the losses at a dispatch `near` by, their B is kept and only B0 and B00 are fitted.
        """
        network = self._network
        derivatives = (
            loss_derivatives(network, flow, near.b[period] if near else None) for period, flow in enumerate(flows)
        )
        bus_share, b = map(np.array, zip(*derivatives, strict=True))
        at = np.array([flow.output_mw for flow in flows])
        b_times_p = (b @ at[:, :, None])[:, :, 0]
        b0 = (1 - bus_share[:, network.unit_bus] - 2 * b_times_p) * (network.unit_island >= 0)
        constants = np.array([flow.island_loss_mw for flow in flows]) - network.by_island(loss_share(at, b_times_p, b0))
        derived = replace(network, island_loss_mw=constants, bus_share=bus_share)
        return replace(self._system, losses=Losses(b, b0, constants.sum(axis=1)), network=derived)

    def starting_points(self) -> list[Floats]:
        """The net's own set points scaled to the demand, then every unit equally loaded."""
        system, network = self._system, self._network
        saved = {kind: (network.net[kind].p_mw * network.net[kind].scaling).to_dict() for kind in ("gen", "sgen")}
        own = np.array([saved.get(kind, {}).get(index, 0.0) for kind, index in network.elements])
        low, demand = np.maximum(system.lower_mw, 0), system.demand.demand_mw
        room = np.clip(system.upper_mw - low, 0, np.abs(demand)[:, None])
        even = [
            low + room * ((demand * extra - low.sum(axis=1)) / (room.sum(axis=1) + 1e-9))[:, None]
            for extra in (1.02, 1.06)
        ]
        return [np.outer(network.load_scale(demand), own) * system.running, *even]


def solve_with_ac_losses(system: System, options: Options, clock: Clock) -> Solution:
    modeller = LossModeller(system, clock)
    try:
        with threadpool_limits(1):  # on these sizes BLAS threads gain little, and on a busy machine they cost a lot
            solution, flows = _settled(modeller, options, clock)
        if solution.proved_infeasible and _is_collapsing(system, flows):
            raise NotConverged(f"The AC power flow is close to collapse, so losses are unknown. {_WAY_OUT}")
    except NotConverged as failure:
        lossless = run_stages(system, replace(options, method="exact"), clock.part(0.5))
        also = f" Even without losses: {lossless.reason}" if lossless.proved_infeasible else ""
        if lossless.audit and (loose := system.far_out(lossless.audit.output_mw)).any():
            names = listed(system.units.names[unit] for unit in np.flatnonzero(loose))
            also = f" Without losses {names} would trade far more than the demand; give them min_p_mw and max_p_mw."
        short = bool((system.demand.demand_mw > system.upper_mw.sum(axis=1) + 1e-6).any())
        return Solution(system, options, reason=f"{failure}{also}", proved_infeasible=short, seconds=clock.elapsed)
    return with_closing_flow(replace(solution, seconds=clock.elapsed), flows)


def _is_collapsing(system: System, flows: list[Flow]) -> bool:
    """A loss model derived from such a flow proves nothing about the rest."""
    loss_mw = np.array([flow.island_loss_mw.sum() for flow in flows])
    return bool((np.abs(loss_mw) > _MOST_CREDIBLE_LOSS * (np.abs(system.demand.demand_mw) + 1)).any())


def _mismatch_mw(flows: list[Flow], output_mw: Floats) -> float:
    return float(np.abs(np.array([flow.output_mw for flow in flows]) - output_mw).max())


def _settled(modeller: LossModeller, options: Options, clock: Clock) -> tuple[Solution, list[Flow]]:
    """Rounds of the quickest method find the point at which to model the losses; then the method asked for runs."""
    began = clock.elapsed
    flows = modeller.flows(*modeller.starting_points())
    closing_seconds = _CLOSING_ROUNDS * (clock.elapsed - began)
    quick, mismatch = replace(options, method="cdmde" if options.method == "cdmde" else "exact"), np.inf
    for index in range(2 if options.method == "cdmde" else _MOST_ROUNDS):
        model, trial = modeller.model(flows), replace(quick, gap=max(quick.gap, 1e-4)) if mismatch > 0.1 else quick
        solution = run_stages(model, trial, clock.part(0.1, at_least=0.5))
        if solution.proved_infeasible:
            return replace(solution, options=options), flows
        if not solution.audit:
            break
        target, last = solution.audit.output_mw, np.array([flow.output_mw for flow in flows])
        flows = modeller.flows(*(last + share * (target - last) for share in (1, 0.5, 0.2, 0.05, 0.01)))
        before, mismatch = mismatch, _mismatch_mw(flows, target)
        if mismatch <= _AGREED_MW or (index > 3 and mismatch > 0.7 * before) or clock.share_used > 0.4:
            break
    if mismatch <= _AGREED_MW and solution.status == "optimal" and trial == options:
        return solution, flows
    model = model if mismatch <= _AGREED_MW else modeller.model(flows)
    share = float(np.clip(1 - closing_seconds / (clock.remaining + 1e-9), 0.2, 0.7))
    solution = run_stages(model, options, clock.part(share), Stage(STAGE, None, clock.elapsed))
    return (
        _closed(modeller, solution, modeller.flows(solution.audit.output_mw), clock)
        if solution.audit
        else (solution, flows)
    )


def _closed(modeller: LossModeller, solution: Solution, flows: list[Flow], clock: Clock) -> tuple[Solution, list[Flow]]:
    """Where rounds did not settle, nudge the last dispatch into AC balance, and bound the model at that point."""
    assert solution.audit
    output_mw, model = solution.audit.output_mw, solution.system
    for _ in range(6):
        if _mismatch_mw(flows, output_mw) <= _AGREED_MW:
            break
        closer = modeller.model(flows, near=model.losses)
        if (nudged := nearest_feasible(make_problem(closer), output_mw, clock)) is None:
            break
        model, output_mw, flows = closer, nudged, modeller.flows(nudged)
    if model is solution.system:
        return solution, flows
    ledger = Ledger(model, solution.options, clock, search=solution.search, stages=list(solution.stages))
    if solution.options.method != "cdmde":
        proof = run_stages(model, replace(solution.options, method="exact"), clock.part(0.9))
        ledger.bound = -np.inf if proof.lower_bound is None else proof.lower_bound
        ledger.prices = proof.prices
    ledger.enter("AC balance", output_mw)
    return replace(ledger.solution(), found_by=solution.found_by), flows


def with_closing_flow(solution: Solution, flows: list[Flow]) -> Solution:
    system, network = solution.system, solution.system.network
    assert network
    system = system.noting(
        "Losses are B coefficients derived from the AC power flow; bound and status hold for that loss model."
    )
    if not solution.audit:
        return replace(solution, system=system)
    vm_pu, loading = np.array([flow.vm_pu for flow in flows]), np.array([flow.loading for flow in flows])
    buses = network.net.bus.loc[network.buses]
    low, high = (buses[name].to_numpy(float) if name in buses else np.nan for name in ("min_vm_pu", "max_vm_pu"))
    check = AcCheck(
        loss_mw=np.array([flow.island_loss_mw.sum() for flow in flows]),
        vm_pu=vm_pu,
        va_degree=np.array([flow.va_degree for flow in flows]),
        loading=loading,
        overloaded=loading > _allowed_loading(network) + 1e-6,
        out_of_range=(vm_pu < low - 1e-6) | (vm_pu > high + 1e-6),
    )
    overloads = [
        f"{network.branches[row]} ({np.nanmax(loading[:, row]):.1%})"
        for row in np.flatnonzero(check.overloaded.any(axis=0))
    ]
    loss = f"{'up to ' * (len(flows) > 1)}{mw(round(check.loss_mw.max(), 3))}"
    notes = [
        f"Closing AC flow: loss {loss}; overloads: {listed(overloads) or 'none'}; "
        f"buses with voltage out of range: {listed(network.buses[check.out_of_range.any(axis=0)]) or 'none'}."
    ]
    if (mismatch := _mismatch_mw(flows, solution.audit.output_mw)) > 1e-4:
        notes.append(f"In the AC flow the slack's output differs from this dispatch by {mw(mismatch)}.")
    return replace(solution, system=system.noting(*notes), ac=check)


def _allowed_loading(network: Network) -> Floats:
    allowed = {
        f"{kind} {index}": percent / 100
        for kind in ("line", "trafo", "trafo3w")
        for index, percent in network.net[kind].get("max_loading_percent", {}).items()
        if percent and percent > 0
    }
    return np.array([allowed.get(name.removesuffix(" hv"), 1.0) for name in network.branches])
