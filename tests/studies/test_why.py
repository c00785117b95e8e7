"""`eld why`: each kind of reason on a case small enough to work out on paper, as is the cost of forcing."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import eld_dispatch as eld
from eld_dispatch._solvers import entry

UNITS = {"unit": ["cheap", "dear"], "pmin": 10, "pmax": 100, "cost_linear": [10.0, 30.0]}
THREE = {"unit": ["cheap", "mid", "dear"], "pmin": [0, 20, 0], "pmax": [100, 50, 100], "cost_linear": [10, 20, 30.0]}
LINE = {"branch": ["link"], "from_bus": "west", "to_bus": "east", "reactance": 0.1, "limit_mw": 40}
BUSES = {"bus": ["west", "east"], "load_share": [0, 1]}


def why(unit, demand, units=None, period=None, options=None, **tables):
    case = eld.Case.from_frames(UNITS | (units or {}), demand, **tables)
    return eld.why(case, unit, period, **({"method": "exact"} | (options or {})))


def committed(unit, demand, units=None, period=None, **tables):
    return why(unit, demand, units, period, {"commit": True}, **tables)


def assert_says(answer, words, cost):
    assert words in answer.reason
    assert answer.cost_of_forcing == (None if cost is None else pytest.approx(cost, abs=1e-3))


def test_a_unit_at_a_limit_or_at_the_price():
    assert_says(why("cheap", 150), "its maximum, because its incremental cost of 10.00 $/MWh is below the price", 20)
    assert_says(why("dear", 80), "its minimum, because its incremental cost of 30.00 $/MWh is above the price", 20)
    assert_says(why("dear", 150), "its incremental cost there equals the price of 30.00", 50 * 20)
    assert_says(why("dear", 90, {"pmin": [10, 40], "pmax": [100, 40]}), "both its minimum and its maximum", None)


def test_where_the_limit_is_out_of_reach_one_mw_is_forced():
    answer = why("dear", 80)
    assert "up to 100 MW or more leaves no feasible schedule" in answer.forcing
    assert answer.forcing.endswith("Forcing it up to 11 MW or more costs 20.00 $ more.")


def test_a_limit_is_named_by_its_source():
    events = [{"subject": "cheap", "pmax": 60}]
    assert_says(why("cheap", 100, events=events), "the most that an event allows", 50 * 20)
    assert_says(why("cheap", 100, availability={"period": [1], "cheap": [60]}), "all that is available", 50 * 20)
    assert_says(why("dear", 110, minimum={"period": [1], "dear": [50]}), "the least that must be taken", 50 * 20)


def test_a_unit_that_cannot_run_is_not_forced():
    assert_says(why("dear", 80, {"in_service": [1, 0]}), "it is out of service", None)
    assert_says(why("dear", 80, events=[{"subject": "dear", "state": "off"}]), "an event takes it out", None)
    assert_says(why("dear", 80, availability={"period": [1], "dear": [0]}), "its availability is 0", None)
    resting = committed("cheap", [80, 80], {"initial_h": [-1, 5], "min_down_h": 3}, 2)
    assert_says(resting, "off for only 2 h of its minimum down time of 3 h", None)


def test_ramps():
    rising = why("cheap", [50, 120], {"ramp_up": [25, 999]}, 2)
    assert_says(rising, "ramp-up limit of 25 MW from the period before", None)
    assert rising.forced_status == "infeasible"
    assert_says(why("cheap", [120, 50], {"ramp_down": [25, 999]}, 1), "ramp-down limit of 25 MW to the next", None)
    falling = why("dear", 110, {"p_prev": [50, 90], "ramp_down": [999, 20]})
    assert_says(falling, "above the price of 10.00 $/MWh, but it is at its ramp-down limit of 20 MW", 30 * 20)


def test_a_ramp_that_binds_the_other_way_is_not_blamed():
    answer = why("dear", 150, {"p_prev": [100, 70], "ramp_down": [999, 20]})
    assert "ramp" not in answer.reason


def test_a_start_up_limit_and_a_zone():
    starting = committed("cheap", 80, {"initial_h": [-5, 5], "startup_limit": [30, 999]})
    assert_says(starting, "its start-up limit is 30 MW", None)
    zones = {"unit": ["cheap"], "low": [60], "high": [95]}
    curved = {"cost_quad": [0, 0.5], "cost_linear": [10, 0.0]}
    assert_says(why("cheap", 80, curved, zones=zones), "edge of its prohibited zone from 60 MW to 95 MW", None)


def test_a_corner_of_the_curve():
    fuels = {"unit": "cheap", "fuel": ["a", "b"], "pmin": [10, 50], "pmax": [50, 100], "cost_quad": 0}
    fuels |= {"cost_const": [0, -1500], "cost_linear": [10, 40]}
    answer = why("cheap", 120, {"cost_linear": [None, 30]}, fuels=fuels)
    assert_says(answer, "its last MW costs 10.00 $/MWh and its next 40.00", 50 * 10)


def test_reserves():
    product = {"reserves": [{"product": "spin", "direction": "up", "requirement_mw": 20, "shortfall_price": 50}]}
    offer = [{"product": "spin", "member": "cheap"}]
    assert_says(why("cheap", 150, reserve_offers=offer, **product), "holds 20 MW of the reserve 'spin'", 20 * 30)
    spinning = {"period": [1], "demand_mw": [150], "reserve_mw": [20]}
    assert_says(why("cheap", spinning, {"reserve_max": [99, 0]}), "the spinning reserve of 20 MW", None)


@pytest.mark.parametrize(("unit", "direction"), [("cheap", "up"), ("dear", "down")])
def test_a_forced_unit_keeps_its_room_for_reserve(unit, direction):
    reserves = [{"product": "flex", "direction": direction, "requirement_mw": 20}]
    assert_says(why(unit, 110, reserves=reserves), unit, 90 * 20)


def test_a_unit_that_is_forced_down_still_holds_spinning_reserve():
    assert_says(why("cheap", {"period": [1], "demand_mw": [110], "reserve_mw": [20]}), "its maximum", 90 * 20)


def test_a_unit_of_fixed_output_is_forced_off_if_it_may_stop():
    fixed = {"pmin": [40, 10], "pmax": [40, 100]}
    assert_says(committed("cheap", 90, fixed), "both its minimum and its maximum", 40 * 20)
    assert_says(committed("cheap", 90, fixed | {"must_run": [1, 0]}), "both its minimum and its maximum", None)


def test_a_period_with_no_spinning_reserve_does_not_blame_one():
    demand = {"period": [1, 2], "demand_mw": [150, 150], "reserve_mw": [0, 5]}
    product = {"reserves": [{"product": "fast", "direction": "up", "requirement_mw": 20}]}
    offer = [{"product": "fast", "member": "cheap"}]
    answer = why("cheap", demand, {"reserve_max": [99, 0]}, 1, reserve_offers=offer, **product)
    assert answer.reason.endswith("but its room holds 20 MW of the reserve 'fast' (priced at 20.00 $/MWh).")


def test_limits_on_totals():
    fuel = [{"limit": "contract", "member": "cheap", "measure": "fuel", "max": 1200}]
    curved = {"cost_quad": [0, 0.01]}
    answer = why("cheap", [120, 120], curved, 1, limits=fuel)
    assert_says(answer, "the limit 'contract' caps the fuel of 'cheap' at 1,200", 0.01 * (100**2 + 20**2 - 2 * 60**2))
    energy = why("cheap", [120, 120], curved | {"energy_max_mwh": [120, None]}, 1)
    assert_says(energy, "uses all 120 MWh of its energy limit", 32)
    capped = why("cheap", 120, {"emission_linear": [1, 0]}, options={"emission_cap": 60})
    assert_says(capped, "the emission cap of 60 is reached", None)
    take = [{"limit": "take", "member": "dear", "measure": "energy", "min": 50}]
    assert_says(why("dear", 120, limits=take), "the limit 'take' holds the energy of 'dear' at 50", 50 * 20)
    one = {"groups": {"group": "site", "unit": ["cheap", "mid"]}}
    one["limits"] = [{"limit": "crew", "member": "site", "measure": "running", "max": 1}]
    assert_says(committed("mid", 130, THREE, **one), "caps the count of running units of 'site' at 1", 3400 - 1900)


def test_a_branch_is_named_only_where_it_matters():
    answer = why("cheap", 100, {"bus": ["west", "east"]}, branches=LINE, buses=BUSES)
    assert_says(answer, "at its bus; branch link is at its limit, and the price at bus east is 30.00", None)
    dearest = THREE | {"bus": ["west", "east", "west"]}
    assert "branch" not in why("dear", 80, dearest, branches=LINE, buses=BUSES).reason


def test_off_for_its_cost_or_for_its_start():
    no_load = committed("mid", 130, THREE | {"cost_const": [0, 600, 0]})
    assert_says(no_load, "it costs 32.00 $/MWh at its best output, more than the price of 30.00", 600 - 300)
    dear_start = committed("mid", [160, 160], THREE | {"startup_cost": [0, 1500, 0], "initial_h": [5, -5, 5]}, 1)
    assert_says(dear_start, "would earn only 1,000.00 $, against a start-up cost of 1,500.00 $", 500)


def test_minimum_times():
    long_run = committed("mid", [160, 50, 50, 50], THREE | {"min_up_h": [0, 4, 0], "initial_h": [5, -5, 5]})
    assert_says(long_run, "minimum up time is 4 h, and the best run of that length would lose 100.00", 100)
    assert long_run.period == "1"
    long_rest = committed("mid", [160, 10, 160], THREE | {"min_down_h": [0, 2, 0], "initial_h": [5, 5, 5]}, 3)
    other = committed("mid", [160, 10, 160], THREE | {"min_down_h": [0, 2, 0], "initial_h": [5, 5, 5]}, 1)
    assert [answer.running for answer in (long_rest, other)].count(False) == 1
    assert_says(other if long_rest.running else long_rest, "minimum down time of 2 h", 0)
    held = committed("dear", 80, {"min_up_h": 3, "initial_h": 1})
    assert "it has run for only 1 h of its minimum up time of 3 h" in held.reason


def test_where_only_a_minimum_is_in_the_way_no_limit_is_blamed():
    answer = committed("mid", 105, THREE)
    assert_says(answer, "no single limit is found", 20 * 20 + 85 * 10 - (1000 + 150))


def test_a_unit_that_is_off_to_hold_reserve():
    product = [{"product": "cold", "direction": "up", "requirement_mw": 60, "shortfall_price": 100}]
    offer = [{"product": "cold", "member": "mid", "offline_mw": 50, "max_mw": 0}]
    answer = committed("mid", 150, THREE, reserves=product, reserve_offers=offer)
    assert_says(answer, "but it stands by with 50 MW of the reserve 'cold'", 50 * 100 - 50 * 10)


def test_a_store():
    store = {"unit": ["cell"], "charge_max": 20, "discharge_max": 30, "energy_max_mwh": 50}
    assert_says(why("cell", [50, 150], None, 1, storage=store), "takes 20 MW in period 1 at the price of 10.00", 20)
    assert "ends the period at its least level" in why("cell", [50, 150], None, 2, storage=store).reason


@pytest.mark.parametrize("seed", range(4))
def test_the_cost_of_forcing_on_is_that_of_trying_every_commitment(seed):
    random = np.random.default_rng(seed)
    slope, no_load, demand = random.uniform(10, 30, 4), random.uniform(50, 400, 4), random.uniform(70, 130)
    costs = {}
    for on in map(np.array, itertools.product([False, True], repeat=4)):
        left = demand - 15 * on.sum()
        if 0 <= left <= 45 * on.sum():
            above_minimum = np.clip(left - 45 * np.arange(on.sum()), 0, 45)
            costs[tuple(on)] = no_load[on].sum() + np.sort(slope[on]) @ (15 + above_minimum)
    off = min(costs, key=costs.get).index(False)
    units = {"unit": list("ABCD"), "pmin": 15, "pmax": 60, "cost_linear": slope, "cost_const": no_load}
    expected = min(cost for on, cost in costs.items() if on[off]) - min(costs.values())
    assert_says(committed("ABCD"[off], demand, units), "is off", expected)


def test_what_is_not_proved_is_said(monkeypatch):
    solve_system = entry.solve_system

    def with_loose_bound(*arguments):
        solution = solve_system(*arguments)
        return replace(solution, lower_bound=solution.cost - 50)

    monkeypatch.setattr(entry, "solve_system", with_loose_bound)
    answer = why("dear", 150)
    assert answer.reason.startswith("In the best schedule found, which is not proved optimal,")
    assert answer.forcing.endswith("the true figure is from 950.00 $ to 1,050.00 $.")


def test_a_schedule_that_forcing_improves_is_not_explained(monkeypatch):
    case, solve_system = eld.Case.from_frames(UNITS, 150), entry.solve_system
    poor = [eld.check(case, [60, 90])._solution]
    monkeypatch.setattr(entry, "solve_system", lambda *arguments: poor.pop() if poor else solve_system(*arguments))
    assert_says(eld.why(case, "cheap", method="exact"), "only because the solve stopped short of the optimum", -800)


def test_the_command(cli, tmp_path):
    eld.Case.from_frames(UNITS, [80, 90]).save(tmp_path / "two.xlsx")
    run = cli("why", "two.xlsx", "dear", "--commit", "--period", 1, "--json")
    assert (run.code, run.json["period"], run.json["cost_of_forcing"]) == (0, "1", pytest.approx(200))
    assert "Forcing it on in period 2 costs 200.00 $ more." in cli("why", "two.xlsx", "dear", "--commit").out
    assert "the nearest is 'dear'" in cli("why", "two.xlsx", "deer").err
    assert "'9' is none of the demand's periods" in cli("why", "two.xlsx", "dear", "--period", 9).err
    short = cli("why", "two.xlsx", "dear", "--demand", 900, "--json")
    assert (short.code, short.json["cost_of_forcing"]) == (3, None)
