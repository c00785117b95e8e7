"""The curve of cost against emission, against arithmetic and brute force."""

import itertools

import numpy as np
import openpyxl
import pytest

import eld_dispatch as eld
from eld_dispatch._api import trading_off
from eld_dispatch._components.emission_cap import EmissionCap

pytestmark = pytest.mark.usefixtures("one_core")


def curve(units, demand, points, **keywords):
    case = eld.Case.from_frames(units, demand, zones=keywords.pop("zones", None))
    return eld.tradeoff(case, points, method="exact", **keywords).points


def assert_none_dominated(costs, emissions):
    for own, other in itertools.permutations(zip(costs, emissions, strict=True), 2):
        assert own == other or other[0] > own[0] or other[1] > own[1]


def linear(costs, rates):
    names = list("ABCD")[: len(costs)]
    return {"unit": names, "pmin": 0, "pmax": 100, "cost_linear": costs, "emission_linear": rates}


def test_the_published_case(cli):
    run = cli("tradeoff", "10unit_emission", "--points", 5, "--method", "exact", "--json")
    points = run.json["points"]
    costs, emissions = (np.array([point[key] for point in points]) for key in ("cost", "emission"))
    assert (round(costs[0], 2), round(emissions[-1], 2)) == (111497.63, 3932.24)
    assert all(point["status"] == "optimal" and point["lower_bound"] <= point["cost"] for point in points)
    assert_none_dominated(costs, emissions)
    scores = (costs.max() - costs) / np.ptp(costs) + (emissions.max() - emissions) / np.ptp(emissions)
    assert run.json["compromise"] == scores.argmax()
    book = openpyxl.load_workbook("10unit_emission_tradeoff.xlsx")
    assert book["Points"][2 + run.json["compromise"]][-1].value == "best compromise"
    assert len(book["Summary"]._charts[0].series) == 2


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_ties_at_both_ends(order):
    """Two units tie in cost, and two in emission. Only the better of each pair belongs on the curve."""
    points = curve(linear([10, 10, 20, 30][order], [3, 2, 1, 1][order]), 100, 3)
    assert points.cost.tolist() == pytest.approx([1000, 1500, 2000])
    assert points.emission.tolist() == pytest.approx([200, 150, 100])
    assert set(points.status) == {"optimal"}


@pytest.mark.parametrize("seed", range(3))
def test_a_curve_with_a_hole_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    slopes, bends, low = rng.uniform([8, 12], [10, 14]), rng.uniform(0.001, 0.01, 2), int(rng.integers(20, 40))
    units = linear(slopes, [2, 1]) | {"cost_quad": bends}
    points = curve(units, 100, 11, zones={"unit": ["A"], "low": [low], "high": [low + 35]})
    first_mw = np.array([mw for mw in range(101) if not low < mw < low + 35])
    outputs = np.column_stack([first_mw, 100 - first_mw])
    costs, emissions = outputs @ slopes + outputs**2 @ bends, outputs @ [2, 1]
    assert points.cost.tolist() == pytest.approx([costs[emissions <= cap + 1e-6].min() for cap in points.value])
    assert set(points.status) == {"optimal"} and (points.emission < points.value - 1).any()
    assert_none_dominated(points.cost, points.emission)


def test_with_commitment_the_dirty_unit_stops():
    units = linear([10, 20], [2, 1]) | {"pmin": 30, "startup_cost": 50, "initial_h": -5}
    points = curve(units, [80, 90], 2, commit=True)
    assert points.cost.tolist() == pytest.approx([1750, 3450])
    assert points.emission.tolist() == pytest.approx([340, 170])


def test_a_cap_whose_solve_fails_gets_a_cleaner_dispatch_and_a_looser_bound(monkeypatch):
    def solved(system, options, real=trading_off.solved):
        if EmissionCap.of(system).mass is not None:
            raise MemoryError
        return real(system, options)

    monkeypatch.setattr(trading_off, "solved", solved)
    points = curve(linear([10, 20], [2, 1]), 100, 3)
    assert points.status.tolist() == ["optimal", "feasible", "feasible"]
    assert points.cost.tolist() == pytest.approx([1000, 2000, 2000])
    assert points.lower_bound.tolist() == pytest.approx([1000] * 3)
    assert points.reason[1] is not None


def test_cases_without_a_curve(cli):
    assert curve(linear([10, 20], [1, 2]), 100, 5).status.tolist() == ["optimal"]
    run = cli("tradeoff", "10unit_emission", "--demand", 9999)
    assert run.code == 3 and "infeasible  Demand of 9999 MW" in run.out
    run = cli("tradeoff", "3unit")
    assert run.code == 2 and "emission columns" in run.err
    assert cli("tradeoff", "10unit_emission", "--points", 1).code == 2
    assert cli("tradeoff", "10unit_emission", "--method", "cdmde", "--generations", 50).code == 2
