"""The valve repair against the formulas, the audit and proved optima; and CDMDE-centred with it."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import fleets
import numpy as np
import pandas as pd
import pytest
import table_networks
from reference import curve, loss_terms, unit_cost
from schedules import seeds
from test_objective import CASES, assert_agrees_with_audit, scattered

import eld_dispatch as eld

PENALISED = 1e13
SLACK_MW = 1e-6
# Valve points every 50 MW from 0, at a cost that is concave nearly all the way between them.
RIPPLED = {"unit": list("ABC"), "pmin": 0, "pmax": 180, "cost_linear": 10, "valve_amp": 99, "valve_freq": np.pi / 50}


def random_tables(seed, periods=1):
    """Losses, zones, fuels and ramps in every mix, with a ripple on most units."""
    random, tables = np.random.default_rng(seed), fleets.random_tables(seed, count=2 + seed % 5)
    units = tables["units"]
    units["valve_amp"] = random.uniform(5, 200, len(units)) * (random.random(len(units)) < 0.8)
    demand_mw = tables["demand"].demand_mw[0] * np.cumprod([1, *random.uniform(0.93, 1.07, periods - 1)])
    return tables | {"demand": pd.DataFrame({"demand_mw": demand_mw})}


def both_repairs(tables):
    """None for a case in which some unit has no allowed output."""
    try:
        case = eld.Case.from_frames(**tables)
        return eld.objective(case), eld.objective(case, repair="valve")
    except eld.CaseError:
        return None


def cost_by_formulas(tables, schedules):
    """For outputs by point, period and unit. Infinite where a rule is broken."""
    units, (b, b0, b00) = tables["units"], loss_terms(tables)
    loss = ((schedules @ b + b0) * schedules).sum(axis=2) + b00
    imbalance = schedules.sum(axis=2) - loss - tables["demand"].demand_mw.to_numpy()
    rise = np.diff(schedules, axis=1, prepend=np.broadcast_to(units.p_prev, schedules[:, :1].shape))
    too_fast = (rise > units.ramp_up.to_numpy() + SLACK_MW) | (-rise > units.ramp_down.to_numpy() + SLACK_MW)
    broken = (np.abs(imbalance) > SLACK_MW).any(axis=1) | too_fast.any(axis=(1, 2))
    costs = [unit_cost(tables, unit, schedules[:, :, index]) for index, unit in enumerate(units.to_dict("records"))]
    return np.where(broken, np.inf, np.sum(costs, axis=(0, 2)))


def test_a_repaired_point_keeps_every_rule_at_its_true_cost_or_is_penalised():
    feasible = moved = 0
    for seed in seeds(40):
        tables = random_tables(seed, periods=1 + seed % 3)
        if (repairs := both_repairs(tables)) is None:
            continue
        plain, valve = repairs
        points = scattered(valve, 50)
        values, outputs = valve(points), valve.repair(points)
        true_costs = cost_by_formulas(tables, outputs.reshape(50, len(tables["demand"]), -1))
        passes = np.isfinite(true_costs)
        assert values[passes] == pytest.approx(true_costs[passes], rel=1e-9, abs=1e-6), seed
        assert (values[~passes] > PENALISED).all(), seed
        assert passes[plain(points) < PENALISED].all(), seed
        feasible += passes.sum()
        moved += (outputs != plain.repair(points)).any(axis=1).sum()
    assert feasible > 1000 and moved > 800


def is_inside_concave_arc(tables, unit, p):
    """By second differences of the curve, at outputs that are on no limit, zone, fuel's edge or valve point."""
    step = 1e-3
    window = np.fmax(unit["pmin"], unit["p_prev"] - unit["ramp_down"]), unit["p_prev"] + unit["ramp_up"]
    rows = [] if tables["fuels"] is None else tables["fuels"].to_dict("records")
    inside = np.zeros(len(p), bool)
    for row in [row for row in rows if row["unit"] == unit["unit"]] or [unit]:
        bend = curve(row, p - step) - 2 * curve(row, p) + curve(row, p + step)
        inside |= (row["valve_amp"] != 0) & (p - step > row["pmin"]) & (p + step < row["pmax"]) & (bend < -1e-9)
    is_free = np.isfinite(unit_cost(tables, unit, p - step) + unit_cost(tables, unit, p + step))
    return inside & is_free & (p - step > window[0]) & ~(p + step > window[1])


def test_one_period_ends_with_at_most_one_unit_inside_a_concave_arc():
    with_two = {"plain": 0, "valve": 0}
    for seed in seeds(30):
        tables = random_tables(seed) | {"zones": None}  # a jump over a zone can overshoot, and need another unit
        for name, fitness in zip(with_two, both_repairs(tables), strict=True):
            points = scattered(fitness, 50, beyond=0)
            outputs = fitness.repair(points)[fitness(points) < PENALISED]
            units = enumerate(tables["units"].to_dict("records"))
            inside = sum(is_inside_concave_arc(tables, unit, outputs[:, index]) for index, unit in units)
            with_two[name] += (inside > 1).sum()
    assert with_two["valve"] == 0 and with_two["plain"] > 200


def test_the_repair_can_reach_the_optimum_of_one_period():
    proved = 0
    for seed in seeds(25):
        tables = random_tables(seed)
        result = eld.solve(eld.Case.from_frames(**tables), method="exact", gap=1e-9)
        if result.status == "optimal":
            optimum = list(result.to_dict()["periods"][0]["output_mw"].values())
            assert both_repairs(tables)[1](optimum) == pytest.approx(result.cost, rel=1e-6, abs=0.01), seed
            proved += 1
    assert proved > 10


@pytest.mark.parametrize("other_tables", [{}, {"zones": {"unit": ["A"], "low": [1], "high": [2]}}])
@pytest.mark.parametrize(
    ("demand_mw", "expected"),
    [
        (310, [50, 110, 150]),  # B moved most
        (400, [50, 180, 170]),  # and then C
        (150, [50, 0, 100]),
        (530, [170, 180, 180]),
    ],
)
def test_the_unit_that_moved_most_takes_up_the_imbalance_first(other_tables, demand_mw, expected):
    """A zone makes the case take the general repair."""
    fitness = eld.objective(eld.Case.from_frames(RIPPLED, demand_mw, **other_tables), repair="valve")
    assert fitness.repair([53, 120, 160]) == pytest.approx(expected)


def test_zones_and_ramps_make_corners_and_a_convex_unit_stays():
    units = RIPPLED | {"unit": list("ABCD"), "ramp_up": [999, 12, 999, 999], "cost_quad": [0, 0, 0.3, 0]}
    case = eld.Case.from_frames(units, [340, 360], zones={"unit": ["A"], "low": [70], "high": [90]})
    outputs = eld.objective(case, repair="valve").repair([[66, 101, 33, 122], [84, 109, 41, 124]])
    assert outputs == pytest.approx(np.array([[70, 100, 33, 137], [90, 112, 41, 117]]))


@pytest.mark.parametrize(("case", "keywords"), CASES)
def test_the_value_is_the_audited_cost_on_bundled_cases(case, keywords):
    assert assert_agrees_with_audit(case, "valve", **keywords) >= assert_agrees_with_audit(case, **keywords)


def test_the_value_is_the_audited_cost_with_islands_ties_and_fuel_prices_by_period():
    feasible = 0
    for seed in seeds(12):
        tables = table_networks.random_tables(seed, periods=2, shedding=True)
        tables["units"] = tables["units"].assign(valve_amp=80, valve_freq=0.1, fuel_type="gas")
        case = eld.Case.from_frames(**tables, fuel_prices=pd.DataFrame({"period": [1, 2], "gas": [1.0, 2.5]}))
        try:
            with_plain = assert_agrees_with_audit(case)
        except eld.CaseError:  # a rule that no search holds
            continue
        with_valves = assert_agrees_with_audit(case, "valve")
        assert with_valves >= with_plain, seed
        feasible += with_valves
    assert feasible > 50


@pytest.mark.parametrize("case", ["40unit", "5unit_day"])
def test_a_point_always_has_the_same_value(case):
    fitness = eld.objective(case, repair="valve")
    points = scattered(fitness, 200)
    values = fitness(points).tolist()
    assert [fitness(point) for point in points[::-1]][::-1] == values
    assert pickle.loads(pickle.dumps(fitness))(points).tolist() == values
    with ThreadPoolExecutor(4) as pool:
        assert [found.tolist() for found in pool.map(fitness, [points] * 16)] == [values] * 16


def test_cdmde_centred_reaches_the_optimum_of_40_units_and_is_shown_as_ours():
    result = eld.compare("40unit", "CDMDE-centred", repair="valve", runs=10, seed=7)
    above = result.runs.cost - 121412.5355
    assert above.mean() < 5 and (above < 0.01).sum() >= 7
    assert "CDMDE-centred (ours)" in result._repr_html_()
    assert result.to_dict()["algorithms"][0].items() >= {"ours": True, "repair": "valve"}.items()


def test_both_repairs_give_each_algorithm_the_runs_that_it_has_with_each_alone():
    def one_point(fitness, evaluations, seed):
        fitness([53, 120, 160])

    case, small = eld.Case.from_frames(RIPPLED, 310), {"runs": 2, "evaluations": 60, "in_process": True}
    plain, valve, both = (
        eld.compare(case, ["CDMDE", one_point], repair=repair, **small).table
        for repair in ("plain", "valve", "plain,valve")
    )
    assert list(both.index) == ["CDMDE", "CDMDE + valve", "one_point", "one_point + valve"]
    assert both["mean"][::2].tolist() == plain["mean"].tolist() != valve["mean"].tolist() == both["mean"][1::2].tolist()
    assert valve["mean"]["one_point"] == pytest.approx(3100 + 99 * np.sin(np.pi / 5))


def test_without_a_concave_ripple_the_repairs_are_alike_and_a_note_says_so():
    result = eld.compare("3unit", "DE", repair=["plain", "valve"], runs=2, evaluations=100)
    assert result.table["mean"].nunique() == 1
    assert "the same as the plain one" in result.notes[0]


@pytest.mark.parametrize("repair", ["valves", "", None, 3, [], ["plain", None]])
def test_an_unknown_repair_is_refused(repair):
    for call in (eld.objective, eld.compare):
        with pytest.raises(eld.CaseError, match="choose from plain, valve"):
            call("3unit", repair=repair)
