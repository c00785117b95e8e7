from concurrent.futures import ThreadPoolExecutor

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


@pytest.mark.parametrize(("count", "top_layer"), [(40, "25 other units"), (200, "176.00 to 200.00 $/MWh")])
def test_many_units_are_grouped_and_none_is_lost(count, top_layer):
    fleet = {"unit": [f"G{n}" for n in range(count)], "pmin": 1, "pmax": 10, "cost_linear": np.arange(count) + 1}
    *layers, demand = eld.solve(eld.Case.from_frames(fleet, [10 * count] * 2), method="exact").plot().data
    assert layers[-1].name == top_layer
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
    assert (
        "could not be written"
        in cli("solve", "3unit", "--method", "exact", "--no-report", "--html", "missing/page.html").err
    )
    assert list(tmp_path.iterdir()) == []


def test_the_notebook_summary_keeps_names_as_text(units):
    case = eld.Case.from_frames(units | {"unit": ["</script><b>x", "B", "C"]}, 600)
    summary = eld.solve(case, method="exact")._repr_html_()
    assert "&lt;/script&gt;&lt;b&gt;x" in summary
    assert "<b>" not in summary and "<script" not in summary


def test_a_schedule_over_a_change_of_clocks_is_drawn_in_standard_time(units):
    times = ["2025-10-26 01:00+02:00", "2025-10-26 02:00+02:00", "2025-10-26 02:00+01:00"]
    figure = eld.solve(
        eld.Case.from_frames(units, {"period": times, "demand_mw": [400, 500, 600]}), method="exact"
    ).plot()
    demand = trace(figure, "Demand")
    assert (demand.x0, demand.dx, figure.layout.xaxis.title.text) == (
        "2025-10-26 00:00:00",
        3_600_000,
        "Time (UTC+01:00)",
    )


def test_a_sweep_is_drawn_in_order_and_marks_what_is_infeasible(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        study = eld.sweep("3unit", demand=[900, 5000, 700], method="exact", executor=executor)
    cost, unsolved = study.plot().data
    assert (list(cost.x), unsolved.x) == ([700, 900, 5000], (5000,))
    assert list(cost.y[:2]) == study.points.cost[[2, 0]].tolist()
    study.to_html(tmp_path / "sweep.html")
    assert "Some points have no dispatch" in (tmp_path / "sweep.html").read_text(encoding="utf-8")


def test_a_tradeoff_marks_its_compromise(units):
    case = eld.Case.from_frames(units | {"emission_linear": [2, 1, 0.3]}, 600)
    with ThreadPoolExecutor(1) as executor:
        study = eld.tradeoff(case, 3, method="exact", executor=executor)
    star, best = trace(study.plot(), "Best compromise"), study.points.iloc[study.compromise]
    assert star.x + star.y == (best.emission, best.cost)
    assert "best compromise" in study._repr_html_()
