import subprocess
import sys

import numpy as np
import pytest

import eld_dispatch as eld


def trace(figure, name):
    return next(each for each in figure.data if each.name.startswith(name))


@pytest.mark.parametrize(
    ("case", "options"),
    [("38unit", {}), ("6unit", {}), ("40unit", {}), ("10unit_emission", {"emission_cap": 4150})],
)
def test_the_supply_curve_meets_the_demand_at_the_solvers_price(case, options):
    result = eld.solve(case, method="exact", **options)
    figure = result.plot("merit_order")
    supply, needed_mw = trace(figure, "Supply curve"), trace(figure, "Demand").x[0]
    assert needed_mw == pytest.approx(result.units.p_mw.sum())
    assert np.interp(needed_mw, supply.x, supply.y) == pytest.approx(result.periods.marginal_price[0], rel=0.01)


def test_a_cost_curve_shows_valve_points_zones_and_the_dispatch(units):
    valves = {"valve_amp": [0, 50, 0], "valve_freq": [0, np.pi / 100, 0]}
    case = eld.Case.from_frames(units | valves, 600, zones={"unit": ["River"], "low": [160], "high": [180]})
    result = eld.solve(case, method="exact")
    figure, river = result.plot("cost_curves"), result.units.iloc[1]
    assert trace(figure, "Valve point").x == pytest.approx((50, 150, 250))
    assert trace(figure, "Prohibited zone").x[:4] == (160, 160, 180, 180)
    assert trace(figure, "Dispatched").x + trace(figure, "Dispatched").y == pytest.approx((river.p_mw, river.cost))
    p = np.array(trace(figure, "Cost").x)
    by_hand = 265 + 8.3 * p + 0.0079 * p**2 + np.abs(50 * np.sin(np.pi / 100 * (p - 50)))
    assert trace(figure, "Cost").y == pytest.approx(by_hand)


def test_the_layers_add_up_to_the_demand_with_a_store_and_unserved_load():
    result = eld.solve("storage_day")
    *layers, demand = result.plot().data
    assert sum(layer.y for layer in layers) == pytest.approx(demand.y)
    assert trace(result.plot(), "Unserved").y == pytest.approx(result.periods.unserved_mw.to_numpy())
    assert result.plot("storage").data[0].y == pytest.approx(result.stored_mwh.battery.to_numpy())
    assert "with unserved load" in result._repr_html_()


def test_small_units_are_grouped_and_none_is_lost():
    fleet = {"unit": [f"G{n}" for n in range(200)], "pmin": 1, "pmax": np.arange(10, 210), "cost_linear": 9}
    *layers, demand = eld.solve(eld.Case.from_frames(fleet, [9000, 12000]), method="exact").plot().data
    assert (len(layers), layers[-1].name) == (16, "185 other units")
    assert sum(layer.y for layer in layers) == pytest.approx(demand.y)


def test_an_infeasible_schedule_marks_the_periods_out_of_reach(units):
    result = eld.solve(eld.Case.from_frames(units, [100, 500, 900]))
    assert np.isfinite(trace(result.plot(), "Out of reach").y).tolist() == [True, False, True]
    with pytest.raises(eld.CaseError, match="no plot 'schedule'; it has capacity, merit_order"):
        result.plot("schedule")


def test_a_check_leads_with_its_violations(cli, tmp_path):
    (tmp_path / "given.csv").write_text("unit,p_mw\n1,620\n2,130\n3,100\n")
    assert cli("check", "3unit", "given.csv", "--html", "check.html").code == cli("check", "3unit", "given.csv").code
    page = (tmp_path / "check.html").read_text(encoding="utf-8")
    assert page.index("Infeasible") < page.index("<td>maximum output</td>") < page.index("Merit order")
    assert "Outside its limits" in page


def test_a_page_that_cannot_be_written_is_refused_and_leaves_nothing(cli, tmp_path):
    assert "must end in .html" in cli("solve", "3unit", "--html", "page.xlsx").err
    assert "could not be written" in cli("solve", "3unit", "--no-report", "--html", "missing/page.html").err
    assert list(tmp_path.iterdir()) == []


def test_the_notebook_summary_keeps_names_as_text(units):
    case = eld.Case.from_frames(units | {"unit": ["</script><b>x", "B", "C"]}, 600)
    summary = eld.solve(case, method="exact")._repr_html_()
    assert "&lt;/script&gt;&lt;b&gt;x" in summary
    assert "<b>" not in summary and "<script" not in summary


def test_a_solve_without_a_page_loads_no_library_for_one(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "eld_dispatch", "solve", "3unit", "--method", "exact"]
    imported = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert "openpyxl" in imported
    assert "plotly" not in imported and "_writers.html" not in imported
