import numpy as np
import pytest

import eld_dispatch as eld

PAPER_38 = """420.897283 434.647261 426.694397 428.853213 432.403767 430.862396 428.264389 433.406684 114.00642
114.012771 122.405587 127.570354 110.000346 90 82.000328 120.000478 158.691548 65.000941 65.000046 271.938996 271.94118
259.968287 129.885306 10 111.386999 87.187023 35.517238 20.000265 20.000039 20.0002 20 20.00043 25.00012 18.000414
8.000026 25.000067 20.665701 20.789499"""


def test_the_papers_38_unit_dispatch():
    result = eld.check("38unit", [float(text) for text in PAPER_38.split()])
    assert round(result.cost, 3) == 9417331.428
    assert result.violation_mw == pytest.approx(1e-6, rel=1e-4)


def test_each_kind_of_violation_is_measured(units):
    units |= {"p_prev": [300, 200, None], "ramp_up": [100, 9, 1], "ramp_down": [9, 20, 1]}
    zones = {"unit": ["River"], "low": [100], "high": [160]}
    case = eld.Case.from_frames(units, 600, zones=zones, losses=np.diag([1e-4, 0, 0]))
    result = eld.check(case, {"Peaker": 15, "North": 460, "River": 150})
    broken = result.constraints.query("violated").set_index("constraint").violation_mw.to_dict()
    assert broken == pytest.approx(
        {
            "power balance": 625 - 600 - 21.16,
            "minimum output": 5,
            "maximum output": 10,
            "ramp up": 60,
            "ramp down": 30,
            "prohibited zone": 10,
        }
    )
    assert (result.status, result.violation_mw) == ("infeasible", 60)


@pytest.mark.parametrize(("output", "cost", "violation"), [(40, 80, 0), (50, 50, 0), (70, 70, 0), (83, 83, 3)])
def test_the_cheaper_fuel_applies_where_ranges_meet(output, cost, violation):
    fuels = {"unit": "A", "pmin": [0, 50, 90], "pmax": [50, 80, 100], "cost_linear": [2, 1, 3]}
    result = eld.check(eld.Case.from_frames({"unit": ["A"], "pmax": [100]}, output, fuels=fuels), [output])
    assert (result.cost, result.violation_mw) == (cost, violation)


def test_incremental_cost_is_the_cost_of_the_next_mw():
    outputs = np.array([311.0, 377.0, 162.0])
    here, above = (eld.check("3unit_valve", outputs + step).units for step in (0, 1e-6))
    assert here.incremental_cost.to_numpy() == pytest.approx((above.cost - here.cost) / 1e-6, abs=1e-4)


@pytest.mark.parametrize("outputs", [[1, 2], {"1": 1, "2": 2}, [1, 2, float("nan")], [1, 2, "x"], None])
def test_bad_outputs(outputs):
    with pytest.raises(eld.CaseError):
        eld.check("3unit", outputs)
