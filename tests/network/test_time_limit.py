"""The AC loop under a time limit, on a clock that only power flows move."""

from types import SimpleNamespace

import numpy as np
import pytest

import eld_dispatch as eld
from eld_dispatch._program import clock
from eld_dispatch._solvers.ac.power_flow import PowerFlow

FLOW_SECONDS = 1.0
DEMAND_MW = list(np.linspace(200, 330, 12))


@pytest.fixture
def watch(monkeypatch):
    watch, run = SimpleNamespace(seconds=0.0), PowerFlow.run

    def slow_run(*arguments):
        flow = run(*arguments)
        watch.seconds += FLOW_SECONDS
        return flow

    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: watch.seconds))
    monkeypatch.setattr(PowerFlow, "run", slow_run)
    return watch


@pytest.mark.parametrize("method", ["exact", "cdmde"])
@pytest.mark.parametrize("limit", [8, 20, 32, 45])
def test_the_limit_holds_and_the_notes_say_what_is_unchecked(network, peer, watch, method, limit):
    case = eld.from_pandapower(network("case9"))
    result = eld.solve(case, DEMAND_MW, method=method, generations=100, time_limit=limit)
    assert watch.seconds <= limit + FLOW_SECONDS and result.cost is not None
    notes = " ".join(result.notes)
    is_unchecked = "the losses of the others are unchecked" in notes
    assert is_unchecked == (limit < len(DEMAND_MW) * FLOW_SECONDS)
    if is_unchecked or "the slack's output differs" in notes:
        assert (result.status, result.lower_bound) == ("feasible", None)
        return
    for period in (0, 5):
        peer("runpp", flow := result.to_pandapower(period), numba=False)
        assert flow.res_ext_grid.p_mw[0] == pytest.approx(result.schedule["ext_grid 0"].iloc[period], abs=1e-4)


def test_interpolated_losses_give_nearly_the_optimum(network, watch):
    case = eld.from_pandapower(network("case9"))
    hurried, settled = (eld.solve(case, DEMAND_MW, method="exact", time_limit=limit) for limit in (8, 1000))
    assert (hurried.status, settled.status) == ("feasible", "optimal")
    assert hurried.cost == pytest.approx(settled.cost, rel=0.01)


def test_interpolated_losses_prove_no_infeasibility(network, watch):
    net = network("case9")
    net.gen["max_p_mw"] = net.ext_grid["max_p_mw"] = 110.5  # enough for the peak, but not for its losses
    case = eld.from_pandapower(net)
    hurried, settled = (eld.solve(case, DEMAND_MW, method="exact", time_limit=limit) for limit in (8, 1000))
    assert (hurried.status, settled.status) == ("unknown", "infeasible") and "time limit" in hurried.reason


def test_a_check_gives_no_verdict_on_interpolated_losses(network, watch):
    case = eld.from_pandapower(network("case9"))
    result = eld.solve(case, DEMAND_MW, method="exact", time_limit=1000)
    hurried = eld.check(case, result, DEMAND_MW, time_limit=8)
    assert (hurried.status, hurried.cost) == ("unknown", None) and "time limit ran out" in hurried.reason
