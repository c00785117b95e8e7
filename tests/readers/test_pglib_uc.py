import itertools
import json
import math

import numpy as np
import pytest
from commitments import _Program
from schedules import seeds

import eld_dispatch as eld

RAMPS = ("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit")


def thermal(low, high, cost_at_low, slope, **changes):
    points = [{"mw": low, "cost": cost_at_low}, {"mw": high, "cost": cost_at_low + slope * (high - low)}]
    unit = {"power_output_minimum": low, "power_output_maximum": high, "piecewise_production": points}
    unit |= {"unit_on_t0": 1, "power_output_t0": low, "time_up_t0": 9, "time_down_t0": 0, "must_run": 0}
    unit |= {"time_up_minimum": 1, "time_down_minimum": 1, "startup": [{"lag": 1, "cost": 0}]}
    return unit | dict.fromkeys(RAMPS, high) | changes


def instance(demand, reserves=None, renewables=None, **units):
    content = {"time_periods": len(demand), "demand": demand, "reserves": reserves or [0] * len(demand)}
    return content | {"thermal_generators": units, "renewable_generators": renewables or {}}


def written(content, folder):
    path = folder / "day.json"
    path.write_text(json.dumps(content))
    return path


def random_unit(rng):
    def draw(low, high):
        return int(rng.integers(low, high))

    low, was_on, rest = draw(10, 40), draw(0, 2), draw(1, 3)
    unit = thermal(low, low + 30, draw(100, 900), draw(5, 30), unit_on_t0=was_on)
    bend = unit["piecewise_production"][-1]
    unit["piecewise_production"].append({"mw": low + 70, "cost": bend["cost"] + 40 * draw(30, 40)})
    unit |= {"power_output_maximum": low + 70, "power_output_t0": was_on * (low + draw(0, 50))}
    unit |= {"ramp_up_limit": draw(20, 80), "ramp_down_limit": draw(5, 45)}
    unit |= {"ramp_startup_limit": low + draw(0, 80), "ramp_shutdown_limit": low + draw(20, 80)}
    unit |= {"time_up_t0": was_on * draw(0, 3), "time_down_t0": (1 - was_on) * draw(0, 4)}
    unit |= {"time_up_minimum": draw(1, 3), "time_down_minimum": rest, "must_run": was_on * int(rng.random() < 0.1)}
    return unit | {"startup": [{"lag": rest, "cost": draw(0, 100)}, {"lag": rest + 1, "cost": draw(100, 300)}]}


def random_instance(rng, periods=4):
    most = rng.integers(0, 30, periods)
    wind = {"power_output_minimum": (most // 3).tolist(), "power_output_maximum": most.tolist()}
    units = {name: random_unit(rng) for name in "abc"} | {"peaker": thermal(0, 90, 0, 200, must_run=1)}
    demand, reserves = rng.integers(70, 150, periods).tolist(), rng.integers(50, 130, periods).tolist()
    return instance(demand, reserves, {"wind": wind}, **units)


def add_states(program, unit, periods):
    """The benchmark's binaries, with its minimum times and kinds of start."""
    was_on, no_load = unit["unit_on_t0"], unit["piecewise_production"][0]["cost"]
    on = [program.variable(unit["must_run"], 1, no_load, is_integer=True) for _ in range(periods)]
    start, stop = ([program.variable(0, 1, is_integer=True) for _ in on] for _ in range(2))
    owed = unit["time_up_minimum"] - unit["time_up_t0"] if was_on else unit["time_down_minimum"] - unit["time_down_t0"]
    for t in range(periods):
        earlier, constant = ({on[t - 1]: -1}, 0) if t else ({}, was_on)
        program.row({on[t]: 1, start[t]: -1, stop[t]: 1} | earlier, constant, constant)
        if t < owed:
            program.row({on[t]: 1}, was_on, was_on)
        program.row(dict.fromkeys(start[: t + 1][-unit["time_up_minimum"] :], 1) | {on[t]: -1}, -np.inf, 0)
        program.row(dict.fromkeys(stop[: t + 1][-unit["time_down_minimum"] :], 1) | {on[t]: 1}, -np.inf, 1)
        kinds = [program.variable(0, 1, kind["cost"], is_integer=True) for kind in unit["startup"]]
        program.row(dict.fromkeys(kinds, 1) | {start[t]: -1}, 0, 0)
        for chosen, (own, colder) in zip(kinds, itertools.pairwise(unit["startup"]), strict=False):
            if t + 1 >= colder["lag"]:
                stops = {stop[t - back]: -1 for back in range(own["lag"], colder["lag"])}
                program.row({chosen: 1} | stops, -np.inf, 0)
            elif t + unit["time_down_t0"] >= colder["lag"]:
                program.row({chosen: 1}, 0, 0)
    return on, start, stop


def add_thermal(program, unit, supply, reserve):
    """Ramps are on the output above the minimum, which is 0 for a unit that is off."""
    low, high, points = unit["power_output_minimum"], unit["power_output_maximum"], unit["piecewise_production"]
    on, start, stop = add_states(program, unit, len(supply))
    start_cut, stop_cut = (max(high - unit[name], 0) for name in ("ramp_startup_limit", "ramp_shutdown_limit"))
    above_t0 = unit["unit_on_t0"] * (unit["power_output_t0"] - low)
    earlier, earlier_top = program.variable(above_t0, above_t0), None
    program.row({earlier: 1, stop[0]: stop_cut}, -np.inf, unit["unit_on_t0"] * (high - low))
    for t in range(len(supply)):
        above, held = program.variable(0, np.inf), program.variable(0, np.inf)
        weights = {program.variable(0, 1, point["cost"] - points[0]["cost"]): point["mw"] - low for point in points}
        program.row(weights | {above: -1}, 0, 0)
        program.row(dict.fromkeys(weights, 1) | {on[t]: -1}, 0, 0)
        top = {above: 1, held: 1, on[t]: low - high}
        program.row(top | {start[t]: start_cut}, -np.inf, 0)
        if earlier_top:
            program.row(earlier_top | {stop[t]: stop_cut}, -np.inf, 0)
        program.row({above: 1, held: 1, earlier: -1}, -np.inf, unit["ramp_up_limit"])
        program.row({earlier: 1, above: -1}, -np.inf, unit["ramp_down_limit"])
        supply[t] |= {above: 1, on[t]: low}
        reserve[t][held] = 1
        earlier, earlier_top = above, top


def published_optimum(content):
    """By the benchmark's equations, straight from the file. Infinite if there is no schedule."""
    program = _Program()
    supply, reserve = ([{} for _ in content["demand"]] for _ in range(2))
    for unit in content["thermal_generators"].values():
        add_thermal(program, unit, supply, reserve)
    for t, demand in enumerate(content["demand"]):
        for unit in content["renewable_generators"].values():
            supply[t][program.variable(unit["power_output_minimum"][t], unit["power_output_maximum"][t])] = 1
        program.row(supply[t], demand, demand)
        program.row(reserve[t], content["reserves"][t], np.inf)
    return program.least_cost()


@pytest.mark.parametrize("seed", seeds(25))
def test_a_file_costs_what_the_published_equations_give(seed, tmp_path):
    content = random_instance(np.random.default_rng(seed))

    result, least = eld.solve(written(content, tmp_path)), published_optimum(content)

    if least == math.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(least, rel=1e-6))


OFF = {"unit_on_t0": 0, "time_up_t0": 0, "power_output_t0": 0}
SLOW = thermal(30, 90, 300, 10, ramp_down_limit=15)
WORKED = {
    # Two periods at 30 MW for 600 and 10 MW for 20, then 40 MW for 80.
    "just started": (
        instance([40] * 3, a=thermal(30, 90, 600, 9, time_up_t0=0, time_up_minimum=2), b=thermal(0, 99, 0, 2)),
        1320,
    ),
    # Two periods at 50 a MW, then a start, which the equations price as cold, for 70 and 40 MW for 40.
    "just stopped": (
        instance(
            [40] * 3,
            a=thermal(
                30, 90, 30, 1, **OFF, time_down_minimum=2, startup=[{"lag": 2, "cost": 7}, {"lag": 3, "cost": 70}]
            ),
            b=thermal(0, 99, 0, 50),
        ),
        4110,
    ),
    "an output is given for a unit that was off": (
        instance([80], a=thermal(30, 90, 300, 10, **OFF | {"power_output_t0": 30, "time_down_t0": 4})),
        800,
    ),
    # a comes down to 45 MW for 450 and holds 45 more; b makes 15 and then 10, at 40.
    "the ramp limits output before a stop, and not reserve": (
        instance([60, 10], [50, 0], a=SLOW, b=thermal(0, 20, 0, 40)),
        1450,
    ),
    "the shut-down limit counts reserve": (
        instance([60, 10], [50, 0], a=SLOW | {"ramp_shutdown_limit": 89}, b=thermal(0, 20, 0, 40)),
        math.inf,
    ),
    # a needs a period at 35 MW, for 350, before b can take over.
    "too high to stop at once": (instance([40, 40], a=SLOW | {"power_output_t0": 50}, b=thermal(0, 99, 0, 1)), 395),
}


@pytest.mark.parametrize(("content", "cost"), WORKED.values(), ids=WORKED)
def test_worked_cases_as_read_and_as_converted(content, cost, cli, tmp_path):
    path = written(content, tmp_path)
    assert cli("convert", path, "day.xlsx").code == 0

    assert published_optimum(content) == pytest.approx(cost)
    for result in (eld.solve(path), eld.solve("day.xlsx")):
        expected = ("infeasible", None) if cost == math.inf else ("optimal", pytest.approx(cost))
        assert (result.status, result.cost) == expected


def test_the_audit_finds_a_stop_from_too_high(tmp_path):
    path = written(instance([60, 10], a=SLOW, b=thermal(0, 20, 0, 40)), tmp_path)
    (tmp_path / "given.csv").write_text("period,a,b\n1,52,8\n2,off,10\n")

    assert eld.check(path, tmp_path / "given.csv").violation_mw == pytest.approx(7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time_up_t0": -2}, "generator 'a': time_up_t0 must not be negative"),
        ({"ramp_down_limit": "fast"}, "generator 'a': ramp_down_limit must be a finite number"),
        ({"startup": [{"lag": 4, "cost": 9}, {"lag": 1, "cost": 2}]}, "generator 'a': startup needs .* order of lag"),
        ({"power_output_maximum": 95}, "generator 'a': piecewise_production must run from the least"),
    ],
)
def test_a_bad_generator_is_refused_in_the_files_own_words(changes, message, tmp_path):
    with pytest.raises(eld.CaseError, match=message):
        eld.load_case(written(instance([50], a=SLOW | changes), tmp_path))


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"reserves": [0, 0]}, "reserves has 2 values, and time_periods is 1"), ({"lines": [1]}, "'lines' is no part")],
)
def test_a_bad_section_is_refused(changes, message, tmp_path):
    with pytest.raises(eld.CaseError, match=message):
        eld.load_case(written(instance([50], a=SLOW) | changes, tmp_path))
