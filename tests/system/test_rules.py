"""Each rule of the system's tables on a case small enough to work out on paper."""

import numpy as np
import pandas as pd
import pytest

import eld_dispatch as eld
from eld_dispatch._solvers import completion

UNITS = {"unit": ["cheap", "dear"], "pmin": 0, "pmax": 100, "cost_linear": [10.0, 30.0], "fuel_type": ["coal", "gas"]}


def solved(demand, units=None, options=None, **tables):
    case = eld.Case.from_frames(UNITS | (units or {}), demand, **tables)
    return eld.solve(case, **({"method": "exact"} | (options or {})))


def optimum(*args, **tables):
    result = solved(*args, **tables)
    assert result.status == "optimal", result.reason
    return result


def hours(count, start="2025-03-03"):
    return {"period": pd.date_range(start, periods=count, freq="h").strftime("%Y-%m-%d %H:%M"), "demand_mw": 80.0}


def test_a_reserve_price_is_the_profit_that_its_holder_forgoes():
    reserves = [{"product": "spin", "direction": "up", "requirement_mw": 20}]
    result = optimum(150, reserves=reserves, reserve_offers=[{"product": "spin", "member": "coal", "price": 2}])
    assert result.cost == pytest.approx(80 * 10 + 70 * 30 + 20 * 2)
    assert result.reserves.price.tolist() == pytest.approx([30 - 10 + 2])
    assert result.to_dict()["periods"][0]["reserve_mw"] == {"spin": {"cheap": pytest.approx(20)}}


def test_quicker_products_count_against_a_slower_one():
    reserves = {"product": ["fast", "slow"], "direction": "up", "requirement_mw": [8, 20], "response_min": [5, 10]}
    ramps = {"ramp_up": [60.0, 60.0]}  # 5 MW each in 5 minutes, and 10 MW in 10
    result = optimum(50, ramps, reserves=reserves | {"shortfall_price": [100, 7]})
    assert result.reserves.short_mw.tolist() == pytest.approx([0, 8])
    assert result.to_dict()["penalty_cost"] == pytest.approx(56)


def test_a_unit_that_is_off_gives_offline_reserve_even_if_it_could_idle():
    reserves = [{"product": "standby", "direction": "up", "requirement_mw": 25}]
    offers = [{"product": "standby", "member": "dear", "max_mw": 0, "offline_mw": 30}]
    result = optimum(90, options={"commit": True}, reserves=reserves, reserve_offers=offers)
    assert result.running.iloc[0].tolist() == [True, False]
    assert "'standby'" in solved(90, reserves=reserves, reserve_offers=offers).reason


def test_a_store_holds_only_the_reserve_that_it_can_keep_up():
    store = {"unit": "cell", "charge_max": 0, "discharge_max": 50, "energy_max_mwh": 40, "energy_start_mwh": 40}
    reserves = [{"product": "up", "direction": "up", "requirement_mw": 30, "sustain_h": 2, "shortfall_price": 5}]
    storage, offers = [store | {"discharge_efficiency": 0.8}], [{"product": "up", "member": "cell"}]
    result = optimum(50, storage=storage, reserves=reserves, reserve_offers=offers)
    assert result.reserves.held_mw.tolist() == pytest.approx([40 * 0.8 / 2])


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_market_with_no_maximum_takes_all_that_pays(method):
    markets = [{"market": "hub", "buy_price": 45, "sell_price": 40}, {"market": "hub", "period": 2, "buy_price": -5}]
    markets[1]["sell_price"] = -6
    result = optimum([50, 50], options={"method": method}, markets=markets)
    assert result.schedule["hub"].tolist() == pytest.approx([-150, 50])
    assert result.to_dict()["market_cost"] == pytest.approx(-150 * 40 - 50 * 5)
    assert result.periods.marginal_price.tolist() == pytest.approx([40, -5])


def test_a_profit_without_end_is_an_error():
    markets = [{"market": "a", "buy_price": 20, "bus": "x"}, {"market": "b", "sell_price": 21, "bus": "y"}]
    with pytest.raises(eld.CaseError, match="profit without end"):
        solved(50, markets=[{name: row[name] for name in row if name != "bus"} for row in markets])
    with pytest.raises(eld.CaseError, match="profit without end"):
        solved(50, {"bus": "x"}, markets=markets, branches=[{"branch": "tie", "from_bus": "x", "to_bus": "y"}])


@pytest.mark.parametrize(
    ("units", "tables", "names"),
    [
        ({"pmin": [0, -1e9], "pmax": [1e9, 0]}, {}, "trade with cheap, dear"),
        (
            {"pmax": [1e9, 100], "cost_linear": [-1, 30]},
            {"storage": [{"unit": "pit", "charge_max": 5e8, "discharge_max": 5e8, "energy_max_mwh": 1e9}]},
            "trade with pit",
        ),
        (
            {"pmin": [0, -1e9], "pmax": [1e9, 0], "bus": ["x", "y"]},
            {"branches": [{"branch": "tie", "from_bus": "x", "to_bus": "y"}]},
            "the flow on tie",
        ),
    ],
)
def test_a_profit_up_to_the_limit_that_stands_for_none_is_an_error(units, tables, names):
    with pytest.raises(eld.CaseError, match=f"{names} is a profit without end"):
        solved([50, 60, 70], units, **tables)


def test_a_profit_that_a_real_limit_ends_is_solved():
    assert optimum(50, {"pmin": [0, -1e9], "pmax": [5e6, 0]}).cost == pytest.approx(10 * 5e6 - 30 * (5e6 - 50))


def test_a_shortage_tells_a_market_from_the_units():
    market = {"market": "hub", "buy_price": 40, "sell_price": 5, "buy_max_mw": 30, "sell_max_mw": 15}
    assert "pmax) in service is 200 MW; 30 MW can be bought" in solved(250, markets=[market]).reason
    assert "pmin) in service is 80 MW; 15 MW can be sold" in solved(50, {"pmin": 40}, markets=[market]).reason


@pytest.mark.parametrize(("label", "words"), [("2x", "'2x' in"), (1, "'1' comes again in")])
@pytest.mark.parametrize(("table", "column"), [("requirements", "spin"), ("inflow", "lake"), ("availability", "dear")])
def test_a_bad_period_label_is_told_with_its_cell(table, column, label, words):
    tables = {
        "reserves": [{"product": "spin", "direction": "up"}],
        "storage": [{"unit": "lake", "charge_max": 0, "discharge_max": 5, "energy_max_mwh": 10}],
        table: {"period": [1, label, 3], column: 5},
    }
    with pytest.raises(eld.CaseError, match=f"{words} the {table} table, row 2 column 1"):
        solved([50, 60, 70], **tables)


def test_a_large_case_holds_no_more_reserve_than_is_required_or_paid(monkeypatch):
    monkeypatch.setattr(completion, "_MOST_QUICK_DECISIONS", 0)
    reserves = {"product": ["free", "paid"], "direction": ["up", "down"], "requirement_mw": [20, 5]}
    offers = {"product": "paid", "member": ["cheap", "dear"], "max_mw": 12, "price": [-1, 0]}
    result = optimum([120, 130], {"cost_quad": 0.01}, reserves=reserves, reserve_offers=offers)
    assert result.reserves.held_mw.tolist() == pytest.approx([20, 12, 20, 12])


def test_a_block_that_the_schedule_covers_in_part_gets_its_share():
    limit = {"limit": "coal", "member": "coal", "measure": "energy", "max": 1200, "per": "day", "from": "2025-03-02"}
    result = optimum(hours(30, "2025-03-03 06:00"), limits=[limit])
    assert result.limits.used.tolist() == pytest.approx([1200 * 18 / 24, 1200 * 12 / 24])
    assert result.limits.price.tolist() == pytest.approx([20, 20])


def test_a_firm_minimum_on_curved_fuel_is_met_by_uneven_burning():
    """Burning P² in each of two periods, 100 MW once is cheaper than 70.7 MW twice."""
    units = {"cost_linear": [10.0, 0.0], "cost_quad": [0, 1.0], "fuel_price": [1, 0.001], "cost_om": [0, 30]}
    result = optimum([100, 100], units, limits=[{"limit": "take", "member": "gas", "measure": "fuel", "min": 10_000}])
    assert sorted(result.schedule["dear"]) == pytest.approx([0, 100], abs=1e-3)
    assert result.cost == pytest.approx(100 * 10 + 100 * 30 + 10, rel=1e-6)


@pytest.mark.parametrize(("side", "amount"), [("min", 1900.0), ("max", 1400.0)])
def test_a_limit_on_fuel_with_valve_points_against_a_grid(side, amount):
    ripple = {"valve_amp": [60.0, 150.0], "valve_freq": [0.09, 0.07], "cost_quad": [0.15, 0.01], "pmin": 10}
    result = optimum(140, ripple, limits=[{"limit": "gas", "member": "gas", "measure": "fuel", side: amount}])
    dear = np.linspace(40, 100, 600_001)
    gas = 30 * dear + 0.01 * dear**2 + np.abs(150 * np.sin(0.07 * (dear - 10)))
    cost = gas + 10 * (140 - dear) + 0.15 * (140 - dear) ** 2 + np.abs(60 * np.sin(0.09 * (130 - dear)))
    least = cost[gas >= amount if side == "min" else gas <= amount].min()
    assert result.lower_bound <= least
    assert result.cost == pytest.approx(least, rel=1e-5)


def test_a_count_of_running_units_turns_off_one_that_could_idle():
    limits = [{"limit": "crew", "member": "site", "measure": "running", "max": 1}]
    groups = {"group": "site", "unit": ["cheap", "dear"]}
    result = optimum([90, 90], options={"commit": True}, limits=limits, groups=groups)
    assert result.limits.used.tolist() == [1, 1]


@pytest.mark.parametrize("commit", [False, True])
@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"events": [{"subject": "dear", "from": 2, "to": 2, "state": "off"}]}, "period 2 (events: dear is off)"),
        (
            {"limits": [{"limit": "pipe", "member": "gas", "measure": "fuel", "max": 1624.9}]},
            "The limit 'pipe' cannot be met in period 2",
        ),
        (
            {"reserves": [{"product": "spin", "direction": "up", "requirement_mw": 60}]},
            "'spin' (60 MW) cannot be held in period 2: it is 10 MW short",
        ),
    ],
)
def test_an_infeasible_case_names_the_period_and_the_rule(tables, words, commit):
    result = solved([80, 150, 80], {"cost_quad": 0.05}, options={"commit": commit}, **tables)
    assert result.status == "infeasible"
    assert words in result.reason


def test_an_event_may_reach_outside_a_schedule_of_timestamps():
    events = [{"subject": "cheap", "from": "2025-02-01", "to": "2025-03-03", "pmax": 30}]
    result = optimum(hours(4, "2025-03-03 22:00"), events=events)
    assert result.schedule["cheap"].tolist() == pytest.approx([30, 30, 80, 80])


RIVER = [
    {"unit": "upper", "charge_max": 0, "discharge_max": 10, "energy_max_mwh": 0, "downstream": "lower", "delay_h": 1},
    {"unit": "lower", "charge_max": 0, "discharge_max": 100, "energy_max_mwh": 100},
]


def test_spill_reaches_the_next_store_after_its_delay():
    storage = [RIVER[0] | {"downstream_factor": 0.5}, RIVER[1]]
    result = optimum([150, 150], storage=storage, inflow={"period": [1, 2], "upper": [50, 0]})
    assert result.stores.spill_mwh.tolist() == pytest.approx([40, 0, 0, 0], abs=1e-6)
    assert result.schedule["lower"].tolist() == pytest.approx([0, 25], abs=1e-6)
    assert result.stores.water_value[0] == pytest.approx(0.5 * 30)


def test_a_store_cannot_pass_water_on_by_going_both_ways():
    result = optimum([150, 150], storage=[RIVER[0] | {"charge_max": 10}, RIVER[1]])
    assert result.cost == pytest.approx(2 * (100 * 10 + 50 * 30))


def test_water_is_used_only_above_its_value_and_credited_below():
    store = {"unit": "dam", "charge_max": 0, "discharge_max": 20, "energy_max_mwh": 500, "energy_start_mwh": 100}
    result = optimum([50, 150], storage=[store | {"water_value": 18}], inflow={"period": [1, 2], "dam": 40})
    assert result.schedule["dam"].tolist() == pytest.approx([0, 20], abs=1e-6)
    assert result.to_dict()["water_cost"] == pytest.approx(-60 * 18)


def test_a_cyclic_store_may_open_full():
    store = {"unit": "cell", "charge_max": 50, "discharge_max": 50, "energy_max_mwh": 40, "standing_loss": 0.25}
    result = optimum([150, 50], storage=[store | {"cyclic": 1}])
    assert result.schedule["cell"].tolist() == pytest.approx([30, -40])


def test_from_and_to_cut_the_tables_and_share_out_the_limits():
    limits = [{"limit": "coal", "member": "cheap", "measure": "energy", "max": 72 * 50}]
    events = [{"subject": "cheap", "from": "2025-03-04 00:00", "to": "2025-03-04 01:00", "state": "off"}]
    day = {"start": "2025-03-04", "end": "2025-03-04"}
    result = optimum(hours(72), options=day, limits=limits, events=events)
    assert result.schedule.index[[0, -1]].tolist() == ["2025-03-04 00:00", "2025-03-04 23:00"]
    assert result.schedule["cheap"].iloc[:2].tolist() == [0, 0]
    assert result.schedule["cheap"].sum() == pytest.approx(24 * 50)
    with pytest.raises(eld.CaseError, match="must lie within its periods"):
        solved(hours(72), options={"start": "2025-03-09"})


def test_check_counts_the_penalties_and_the_reserve_of_given_outputs():
    tables = {
        "limits": [{"limit": "quota", "member": "gas", "measure": "energy", "min": 70, "price": 4}],
        "reserves": [{"product": "foot", "direction": "down", "requirement_mw": 65, "shortfall_price": 9}],
        "reserve_offers": [{"product": "foot", "member": "dear", "price": 1}],
    }
    result = eld.check(eld.Case.from_frames(UNITS, 150, **tables), [90, 60])
    assert (result.status, result.cost) == ("feasible", pytest.approx(900 + 1800 + 10 * 4 + 60 + 5 * 9))
    assert result.lower_bound == pytest.approx(1000 + 1500 + 20 * 4 + 50 + 15 * 9)
