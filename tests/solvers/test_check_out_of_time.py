"""A check whose time runs out has ruled nothing out. The clock is held at its end, so no test depends on speed."""

import math

import pandapower as pp
import pytest

import eld_dispatch as eld
from eld_dispatch._program import Answer, Clock, Program


@pytest.fixture
def run_out(monkeypatch):
    """After the call, no clock has time left but those with no limit, and no program is so small as to need none."""
    solve = Program.solve

    def solve_in_time(program, clock, *arguments, **keywords):
        return Answer("stopped") if clock.expired else solve(program, clock, *arguments, **keywords)

    def hold_clocks():
        monkeypatch.setattr(Clock, "elapsed", property(lambda clock: 1e6))
        monkeypatch.setattr(Program, "solve", solve_in_time)

    return hold_clocks


def idling_case():
    """B must stay on through its hour at 0 MW."""
    units = {"unit": ["A", "B"], "pmin": 0, "pmax": 100, "cost_linear": [10, 20], "min_down": [1, 3]}
    return eld.Case.from_frames(units, demand=[150, 80, 150])


def test_idle_states_that_are_not_found_in_time(run_out):
    outputs = [[100, 50], [80, 0], [100, 50]]
    assert eld.check(idling_case(), outputs, commit=True).status == "optimal"
    run_out()
    result = eld.check(idling_case(), outputs, commit=True)
    assert result.status == "unknown" and "--time-limit" in result.notes[-1]


def test_an_output_over_its_limit_needs_no_time(run_out):
    run_out()
    assert eld.check(idling_case(), [[110, 40], [80, 0], [100, 50]], commit=True).status == "infeasible"


def test_buses_to_shed_at_that_are_not_found_in_time(run_out):
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=200), "ext_grid", 30)
    pp.create_line_from_parameters(net, 0, 1, 10, 0.06, 0.4, 0, 30 / 110 / math.sqrt(3), max_loading_percent=100)
    pp.create_loads(net, [0, 1], [50, 50])
    case, options = eld.from_pandapower(net), {"unserved_price": 500, "no_losses": True}
    assert eld.check(case, [80], **options).status == "optimal"
    run_out()
    assert eld.check(case, [80], **options).status == "unknown"


def test_an_ac_flow_that_is_not_found_in_time(run_out, cli):
    solved = eld.solve("pandapower:case5", method="exact", gap=0.01)
    run_out()
    result = eld.check("pandapower:case5", solved)
    assert (result.status, result.cost) == ("unknown", None) and "time limit" in result.reason
    solved.schedule.to_csv("outputs.csv")
    assert cli("check", "pandapower:case5", "outputs.csv", "--html", "page.html").code == 3


def test_where_the_solve_cannot_say_which_limits_hold(monkeypatch):
    """Reactive load alone overloads the line, so the DC limits stand in. Only a solve shows that."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=200), "ext_grid", 30)
    pp.create_line_from_parameters(net, 0, 1, 10, 0.06, 0.4, 0, 32 / 110 / math.sqrt(3), max_loading_percent=100)
    pp.create_load(net, 1, 25, 33)
    case = eld.from_pandapower(net)
    solved = eld.solve(case, method="exact")
    assert eld.check(case, solved).status in ("optimal", "feasible")

    def finds_nothing(system, options, *_):
        return type(solved._solution)(system, options)

    for module in ("checking_ac", "given"):
        monkeypatch.setattr(f"eld_dispatch._solvers.entry.{module}.solve_past_placeholders", finds_nothing)
    assert eld.check(case, solved).status == "unknown"
