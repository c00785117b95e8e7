"""A rule that the package has never seen, added as one class and one entry in the registry."""

import itertools
import math
import re
from dataclasses import dataclass, replace

import numpy as np
import openpyxl
import pandapower as pp
import pytest
from down_reserve import DownReserve, DownReserveInStates
from reference import ROOT
from scipy import sparse
from scipy.optimize import linprog

import eld_dispatch as eld
from eld_dispatch._components import Component
from eld_dispatch._components.registry import COMPONENTS
from eld_dispatch._model import at_most, before
from eld_dispatch._solvers.commitment import plan, windows

UNITS = {"unit": list("ABC"), "pmin": [50, 100, 50], "pmax": 200, "cost_linear": [10, 20, 5]}


@pytest.fixture
def registered(request):
    COMPONENTS.append(getattr(request, "param", DownReserve))
    yield
    COMPONENTS.pop()


pytestmark = pytest.mark.usefixtures("registered")
both_forms = pytest.mark.parametrize("registered", [DownReserve, DownReserveInStates], indirect=True)


def case(demand=(200,), need=30, units=UNITS, area="AB", **tables):
    needs = {"period": np.arange(len(demand)) + 1, "need_mw": need}
    return eld.Case.from_frames(units, demand, down_reserve=needs, down_reserve_units={"unit": list(area)}, **tables)


def least_cost(demand, need, choices=((0, 1),) * 3):
    """Of one period of UNITS, over every commitment."""
    costs = [math.inf]
    for on in itertools.product(*choices):
        pmin = np.multiply(UNITS["pmin"], on)
        limits = list(zip(pmin, 200 * np.array(on), strict=True))
        found = linprog(UNITS["cost_linear"], [[-1, -1, 0]], [-need - pmin[:2].sum()], [[1, 1, 1]], [demand], limits)
        costs.append(found.fun if found.success else math.inf)
    return min(costs)


@both_forms
def test_with_commitment():
    result = eld.solve(case(), commit=True)
    assert (result.status, result.cost) == ("optimal", pytest.approx(1400))
    assert result.units.p_mw.tolist() == pytest.approx([80, 0, 120])
    assert result.lower_bound <= 1400


@both_forms
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_with_every_unit_on(method):
    demand, need = [300, 420, 260], [30, 0, 45]
    result = eld.solve(case(demand, need), method=method)
    optimum = sum(least_cost(*each, choices=((1,),) * 3) for each in zip(demand, need, strict=True))
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))


@both_forms
def test_with_valve_points_it_is_met_and_proved():
    units = UNITS | {"valve_amp": 60, "valve_freq": 0.07}
    a, b = np.meshgrid(np.arange(50, 150.01, 0.05), np.arange(100, 200.01, 0.05))
    outputs = np.stack([a, b, 300 - a - b], axis=-1)[(a + b >= 230) & (a + b <= 250)]
    sampled = (outputs * [10, 20, 5] + np.abs(60 * np.sin(0.07 * (outputs - UNITS["pmin"])))).sum(axis=1).min()
    result = eld.solve(case([300], 80, units))
    assert result.status == "optimal"
    assert sampled - 0.5 <= result.cost <= sampled + 1e-6


def test_a_need_that_cannot_be_met_is_named():
    result = eld.solve(case([300, 210], [30, 30]))
    assert result.status == "infeasible"
    assert "down reserve cannot be met in period 2: it is missed by 20 MW" in result.reason


@both_forms
@pytest.mark.parametrize(("rating_mw", "optimum"), [(500, 1400), (100, 1500)])
def test_on_a_network(rating_mw, optimum):
    """C stands behind the line."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110)
    pp.create_line_from_parameters(net, 0, 1, 1, 0, 0.4, 0, rating_mw / 110 / math.sqrt(3), max_loading_percent=100)
    pp.create_load(net, 0, 200)
    for unit, bus in enumerate([0, 0, 1]):
        pp.create_gen(net, bus, 0, min_p_mw=UNITS["pmin"][unit], max_p_mw=200, controllable=True, slack=unit == 0)
        pp.create_poly_cost(net, unit, "gen", UNITS["cost_linear"][unit])
    read = eld.from_pandapower(net)._as_read
    system = COMPONENTS[-1].changed(read.system, need_mw=np.array([30.0]), unit=np.array([0, 1]))
    result = eld.solve(eld.Case(replace(read, system=system)), commit=True, no_losses=True)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))


@both_forms
def test_in_windows(monkeypatch):
    demand, need = np.resize([200, 330, 260, 450], 160), np.resize([30, 60, 0, 110, 20], 160)
    optimum = 8 * sum(least_cost(*each) for each in zip(demand[:20], need[:20], strict=True))
    monkeypatch.setattr(plan, "STEPS", plan.STEPS[:1])
    result = eld.solve(case(demand, need), commit=True)
    assert result.to_dict()["found_by"] == windows.STAGE
    assert result.cost == pytest.approx(optimum, rel=1e-3)
    assert 0.9 * optimum <= result.lower_bound <= optimum


@both_forms
def test_by_prices(monkeypatch):
    monkeypatch.setattr(plan, "STEPS", plan.STEPS[2:4])
    monkeypatch.setattr(plan, "_LEAST_PRICED_UNITS", 1)
    result = eld.solve(case([200, 330], [30, 60]), commit=True, gap=0.05, time_limit=2)
    optimum = least_cost(200, 30) + least_cost(330, 60)
    assert result.cost == pytest.approx(optimum)
    assert least_cost(200, 0) + least_cost(330, 0) < result.lower_bound <= optimum


@both_forms
def test_in_check():
    assert eld.check(case(), [80, 0, 120], commit=True).status == "optimal"
    short = eld.check(case(), [60, 0, 140], commit=True)
    assert (short.status, short.violation_mw) == ("infeasible", pytest.approx(20))
    assert short.constraints.query("violated").constraint.tolist() == ["down reserve"]


@pytest.mark.parametrize("name", ["case.xlsx", "folder"])
def test_in_a_saved_case(name, tmp_path):
    case().save(tmp_path / name)
    assert eld.load_case(tmp_path / name) == case()
    assert eld.solve(tmp_path / name, commit=True).cost == pytest.approx(1400)
    COMPONENTS.pop()
    try:
        with pytest.raises(eld.CaseError, match="needs a newer eld-dispatch"):
            eld.load_case(tmp_path / name)
    finally:
        COMPONENTS.append(DownReserve)


def test_in_a_case_that_someone_has_added_to(tmp_path):
    case().save(tmp_path)
    (tmp_path / "unused_remarks.csv").write_text("remark\nfrom the planners\n")
    assert eld.solve(tmp_path, commit=True).cost == pytest.approx(1400)
    (tmp_path / "down_reserve.csv").write_text("period,need_mw\n1,-3\n")
    with pytest.raises(eld.CaseError, match=r"down_reserve.csv, .*need_mw .* cannot be negative"):
        eld.load_case(tmp_path)


def test_another_demand_keeps_it_or_is_refused():
    assert eld.solve(case(), 210, commit=True).cost == pytest.approx(1450)
    with pytest.raises(eld.CaseError, match="the down_reserve table has no row for period 2"):
        case().with_demand([200, 210])


def test_in_the_template_and_all_three_reports(cli, tmp_path):
    assert cli("template", "blank.xlsx").code == 0
    assert [cell.value for cell in openpyxl.load_workbook("blank.xlsx")["down_reserve"][1]] == ["period", "need_mw"]
    case().save(tmp_path / "case.xlsx")
    shown = cli("solve", "case.xlsx", "--commit", "--html", "page.html")
    assert re.search(r"Down reserve\n.*Needed.*30\.000 +30\.000", shown.out, re.DOTALL)
    rows = list(openpyxl.load_workbook("case_dispatch.xlsx")["Down reserve"].values)
    assert rows == [("Needed (MW)", "Held (MW)"), (30, pytest.approx(30))]
    assert re.search(r"Down reserve.*?Held \(MW\).*?30\.000", (tmp_path / "page.html").read_text(), re.DOTALL)
    assert cli("check", "case.xlsx", "case_dispatch.xlsx", "--commit").code == 0


def test_the_searchs_fitness_refuses_what_it_does_not_cover():
    with pytest.raises(eld.CaseError, match="cannot hold down reserves"):
        eld.objective(case([300]))


def test_the_manual_shows_this_class():
    recipe = re.search(
        r"# recipe begins\n(.*?)\n+# recipe ends", (ROOT / "tests/down_reserve.py").read_text(), re.DOTALL
    )
    assert recipe[1] in (ROOT / "docs/architecture.md").read_text(encoding="utf-8")


@dataclass(frozen=True, eq=False)
class TotalStep(Component):
    """The first two units together move by at most 10 MW from one period to the next."""

    name = "total step"
    span = "neighbours"

    def formulate(self, model):
        total = model.output[:, :2].sum()
        model.require(self.name, total - model.previous(total), -10, 10, where=model.problem.follows)
        model.require("never binding", total, high=1e4)

    def check(self, system, schedule):
        total_mw = schedule.output_mw[:, :2].sum(axis=1, keepdims=True)
        yield at_most(self.name, ("area",), np.abs(total_mw - before(total_mw, np.nan)), 10)


@pytest.mark.parametrize("registered", [TotalStep], indirect=True)
def test_a_rule_on_neighbouring_periods_holds_where_they_are_solved_in_stretches():
    demand = np.repeat(np.resize([380, 430, 400, 470], 20), 30)
    total, each = sparse.kron(sparse.eye(600), [[1, 1, 0]]).tocsr(), sparse.kron(sparse.eye(600), [[1, 1, 1]])
    step, limits = total[1:] - total[:-1], [(least, 200) for least in UNITS["pmin"]] * 600
    peer = linprog(UNITS["cost_linear"] * 600, sparse.vstack([step, -step]), [10] * 1198, each, demand, limits)
    result = eld.solve(eld.Case.from_frames(UNITS, demand))
    assert (result.status, result.cost) == ("optimal", pytest.approx(peer.fun))
    assert "total step cannot be met in period 2" in eld.solve(eld.Case.from_frames(UNITS, [200, 450])).reason


@pytest.mark.parametrize("registered", [TotalStep], indirect=True)
def test_rows_that_would_tie_periods_across_a_gap_are_refused(monkeypatch):
    def by_slices(self, model):
        model.require(self.name, model.output[1:, 0] - model.output[:-1, 0], -10, 10)

    monkeypatch.setattr(TotalStep, "formulate", by_slices)
    with pytest.raises(ValueError, match=r"model\.previous"):
        eld.solve(eld.Case.from_frames(UNITS, [380, 430]))
