"""`eld.objective` against the audit."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eld_dispatch as eld
from eld_dispatch._api.preparing import prepared
from eld_dispatch._model.audit import audit

HALF_HOURS = {"unit": ["A", "B", "C"], "pmin": 20, "pmax": 200, "cost_linear": [8e3, 9e3, 7e3], "cost_const": 5e4}
CASES = [
    ("3unit", {}),
    ("3unit", {"demand": 5000}),
    ("3unit", {"demand": 1200 + 5e-7}),  # short by less than the audit's tolerance
    ("3unit", {"demand": 1300, "unserved_price": 500}),
    ("3unit_valve", {"demand": [400, 850, 1000]}),
    ("40unit", {}),
    ("15unit", {}),
    ("140unit", {}),
    ("10unit_fuels", {}),
    ("10unit_emission", {"emission_price": 3}),
    ("5unit_day", {}),
    ("10unit_commit", {"commit": False}),
]


def scattered(fitness, count, beyond=0.2):
    low, high = fitness.bounds.T
    return low + (high - low) * np.random.default_rng(1).uniform(-beyond, 1 + beyond, (count, len(low)))


def assert_agrees_with_audit(case, repair="plain", **keywords):
    fitness, system = eld.objective(case, repair=repair, **keywords), prepared(case, **keywords)
    points = scattered(fitness, 40)
    audits = [audit(system, system.schedule(outputs.reshape(system.shape))) for outputs in fitness.repair(points)]
    for value, checked in zip(fitness(points), audits, strict=True):
        if checked.feasible:
            assert value == pytest.approx(checked.cost, rel=1e-12)
        else:
            assert 0.999e20 * checked.violation_mw <= value < np.inf
    return sum(checked.feasible for checked in audits)


@pytest.mark.parametrize(("case", "keywords"), CASES)
def test_the_value_is_the_audited_cost_or_a_penalty(case, keywords):
    feasible = assert_agrees_with_audit(case, **keywords)
    if case not in ("5unit_day", "10unit_commit"):
        assert feasible == (0 if keywords == {"demand": 5000} else 40)


def test_money_period_length_and_a_unit_out_of_service():
    units = HALF_HOURS | {"in_service": [True, False, True]}
    assert assert_agrees_with_audit(eld.Case.from_frames(units, 250, settings={"period_hours": 0.5})) == 40


@pytest.mark.filterwarnings("ignore:::pandapower")
def test_a_network_is_held_to_its_dc_limits_and_refused_with_ac_losses():
    case = eld.load_case("pandapower:case30")
    assert 0 < assert_agrees_with_audit(case, no_losses=True) < 40
    with pytest.raises(eld.CaseError, match="no_losses=True"):
        eld.objective(case)


@pytest.mark.parametrize("case", ["40unit", "15unit", "5unit_day"])
def test_a_point_always_has_the_same_value(case):
    fitness = eld.objective(case)
    points = scattered(fitness, 200)
    before, values = points.copy(), fitness(points).tolist()
    assert [fitness(point) for point in points[::-1]][::-1] == values
    assert pickle.loads(pickle.dumps(fitness))(points).tolist() == values
    assert fitness(np.asfortranarray(points)).tolist() == fitness(points.tolist()).tolist() == values
    with ThreadPoolExecutor(4) as pool:
        assert [found.tolist() for found in pool.map(fitness, [points] * 16)] == [values] * 16
    assert (fitness.repair(points[7]) == fitness.repair(points)[7]).all()
    assert (points == before).all()


def test_forms_of_a_point():
    fitness = eld.objective("3unit")
    value = fitness(np.array([400.0, 300.0, 150.0]))
    assert isinstance(value, float)
    assert fitness([400, 300, 150]) == fitness(np.broadcast_to([400.0, 300.0, 150.0], (2, 3)))[1] == value
    assert fitness([np.inf, -1e300, 150]) == fitness([600, 100, 150])
    assert fitness(np.zeros((0, 3))).shape == (0,)


def test_a_schedule_is_flat_or_by_period():
    case = eld.load_case("3unit").with_demand([400, 850])
    fitness = eld.objective(case)
    point = scattered(fitness, 1)[0]
    assert fitness.repair(point.reshape(2, 3)).sum(axis=1) == pytest.approx([400, 850])
    assert fitness(point.reshape(2, 3)) == fitness(point.reshape(1, 2, 3))[0] == fitness(point)
    assert eld.check(case, fitness.repair(point)).cost == pytest.approx(fitness(point))


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([[1, 2, 3], [1, np.nan, 3]], "NaN, at position 1 of row 1"),
        ([1, 2], "3 numbers"),
        (5, "3 numbers"),
        (np.ones((3, 7)), r"pass x\.T"),
        ([[1, 2, 3], [1]], "rows of one length"),
        (["1", "2", "3"], "real numbers"),
        ([1j, 2, 3], "real numbers"),
    ],
)
def test_bad_points_are_refused(x, message):
    fitness = eld.objective("3unit")
    for call in (fitness, fitness.repair):
        with pytest.raises(eld.CaseError, match=message):
            call(x)


@pytest.mark.parametrize(
    ("case", "keywords", "message"),
    [
        ("10unit_commit", {}, "commit=False"),
        ("storage_day", {}, "cannot hold (storage|energy limits)"),
        ("10unit_emission", {"emission_cap": 4200}, "emission_price"),
        (eld.Case.from_frames(HALF_HOURS | {"energy_max_mwh": 150}, [250, 300]), {}, "energy limits"),
    ],
)
def test_what_the_repair_cannot_model_is_refused(case, keywords, message):
    with pytest.raises(eld.CaseError, match=message):
        eld.objective(case, **keywords)
