"""Combined heat and power, against SCIP, published optima and sums done by hand."""

import json
import os
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from heat_cases import random_heat_case, recomputed_cost, scip_optimum
from reference import frames

import eld_dispatch as eld
from eld_dispatch._components.heat import regions

OPTIMA = {"chp4": 9257.075, "chp7": 10111.0556, "chp24": 57825.4365, "chp48": 115611.737, "area40": 121592.0939}
# In 238 the piece that is nearest to the optimum of the hulls is not the best.
SEEDS = [1, 2, 4, 5, 9, 11, 238, *range(100, 100 + 10 * (int(os.environ.get("ELD_RANDOM_FACTOR", "1")) - 1))]
PLANT = {
    "units": {"unit": ["Grid"], "pmin": 0, "pmax": 200, "cost_linear": 40},
    "cogeneration": {"unit": ["CHP"], "cost_const": 300, "cost_linear": 30, "cost_quad": 0, "cost_heat": 5},
    "regions": {"unit": "CHP", "power_mw": [20, 50, 100, 120], "heat_mwth": [0, 80, 80, 0]},
    "boilers": {"unit": ["Boiler"], "hmax": 100, "cost_const": 0, "cost_heat": 25},
    "demand": {"demand_mw": [150], "heat_mwth": [100]},
}
TWO_HOURS = {"demand_mw": [150, 10], "heat_mwth": [100, 30]}  # the second is below the region


def plant(**changes):
    return eld.Case.from_frames(**PLANT | changes)


def outline(*corners):
    return pd.DataFrame([("CHP", *corner) for corner in corners], columns=["unit", "power_mw", "heat_mwth"])


@pytest.mark.parametrize("name", OPTIMA)
def test_the_bundled_systems_are_proved(name):
    result = eld.solve(name, method="exact")
    assert (result.status, result.cost) == ("optimal", pytest.approx(OPTIMA[name], abs=1e-3))


def test_a_region_is_not_taken_for_its_hull():
    result = eld.solve("chp4", demand={"demand_mw": [200], "heat_mwth": [15]})
    assert (result.status, result.cost) == ("optimal", pytest.approx(8692.143, abs=1e-3))  # the hulls give 8680.41


@pytest.mark.parametrize("seed", SEEDS)
def test_random_cases_against_scip(seed):
    case = random_heat_case(seed)
    (status, cost, bound), result = scip_optimum(case), eld.solve(case.case(), method="exact")
    if status == "infeasible":
        assert result.status == "infeasible"
        return
    periods = result.to_dict()["periods"]
    assert result.status == "optimal"
    assert result.cost == pytest.approx(recomputed_cost(case, periods), rel=1e-9)
    assert result.lower_bound <= cost * (1 + 1e-6) and result.cost >= bound * (1 - 1e-6)
    more = eld.solve(case.with_more_heat(0, 0.01).case(), method="exact", gap=1e-8)
    if more.cost is not None:
        assert periods[0]["heat_price"] == pytest.approx((more.cost - result.cost) / 0.01, abs=0.02)


@pytest.mark.parametrize("seed", range(40))
def test_convex_pieces_make_up_their_region(seed):
    def area(polygon):
        (x, y), (next_x, next_y) = polygon.T, np.roll(polygon, -1, axis=0).T
        return abs((x * next_y - y * next_x).sum()) / 2

    rng = np.random.default_rng(seed)
    polygon = np.unique(rng.integers(0, 7, (10, 2)), axis=0).astype(float)  # on a grid, many corners are in line
    while regions.crossing_edges(polygon := rng.permutation(polygon)[: max(len(polygon) - (rng.random() < 0.05), 4)]):
        pass
    pieces, points = regions.convex_pieces(polygon), rng.uniform(0, 6, (200, 2))
    assert sum(map(area, pieces)) == pytest.approx(area(polygon))
    assert not any(len(regions.inward_corners(piece)) for piece in pieces)
    in_a_piece = np.min([regions.distance_outside(piece, points) for piece in pieces], axis=0) < 0
    assert (in_a_piece == (regions.distance_outside(polygon, points) < 0)).all()


def test_heat_keeps_out_of_a_gap_in_its_region():
    """At 100 MW the unit gives up to 20 MWth, or 60 and more. It would like to give the whole 50."""
    notched = outline((20, 0), (20, 80), (110, 80), (110, 60), (30, 60), (30, 20), (110, 20), (110, 0))
    case = plant(regions=notched, demand={"demand_mw": [150], "heat_mwth": [50]})
    checked = eld.check(case, {"Grid": 50, "CHP": 100})
    assert checked.heat.heat_mwth.tolist() == pytest.approx([20, 30])
    assert checked.cost - checked.excess_cost == pytest.approx(40 * 40 + 300 + 30 * 110 + 5 * 20 + 25 * 30)
    with pytest.raises(eld.CaseError, match="gap in its heat"):
        eld.objective(case)


def test_the_search_alone_and_its_fitness_count_the_heat():
    assert eld.solve("chp4", method="cdmde", runs=2).cost == pytest.approx(OPTIMA["chp4"], abs=0.1)
    fitness = eld.objective("chp7")
    x = fitness.bounds.mean(axis=1)
    assert fitness(x) == pytest.approx(eld.check("chp7", fitness.repair(x), time_limit=0.01).cost)


def test_a_unit_that_is_off_gives_no_heat_in_a_solve_and_in_a_simulation():
    case = plant(demand=TWO_HOURS, cogeneration=PLANT["cogeneration"] | {"shutdown_cost": 70})
    assert "--commit" in eld.solve(case).reason
    cost = 6200 + 70 + 40 * 10 + 25 * 30
    result = eld.solve(case, commit=True)
    assert result.cost == pytest.approx(cost)
    assert [period["heat_mwth"] for period in result.to_dict()["periods"]] == [
        pytest.approx({"CHP": 80, "Boiler": 20}),
        pytest.approx({"CHP": 0, "Boiler": 30}),
    ]
    assert result.totals.set_index("unit").revenue["CHP"] == pytest.approx(100 * 40 + 80 * 25)
    assert "100 MW and 80 MWth in period 1, on the edge" in eld.why(case, "CHP", 1, commit=True).reason
    assert eld.simulate(case, commit=True, step=1, look_ahead=0).cost == pytest.approx(cost)


@pytest.mark.parametrize("commit", [False, True])
def test_an_infeasible_heat_load_is_explained(commit):
    result = eld.solve(plant(demand={"demand_mw": [150, 150], "heat_mwth": [100, 187]}), commit=commit)
    assert result.status == "infeasible"
    assert re.match(r"The heat load of 187 MWth in period 2 cannot be met: .* 7 MWth short", result.reason)


@pytest.mark.parametrize(
    ("changes", "options", "said"),
    [
        ({"regions": outline((20, 0), (100, 80), (50, 80), (120, 0))}, {}, "region of 'CHP' crosses itself"),
        ({"regions": None}, {}, "needs the corners of its region"),
        ({"regions": PLANT["regions"] | {"unit": "Grid"}}, {}, "'Grid' is not in the cogeneration table"),
        ({"boilers": PLANT["boilers"] | {"unit": ["Grid"]}}, {}, "name of another unit"),
        ({"boilers": PLANT["boilers"] | {"hmin": 101}}, {}, "above its hmax"),
        ({"demand": 150}, {}, "need a heat load"),
        ({"demand": {"demand_mw": [150, 150], "heat_mwth": [100, None]}}, {}, "heat_mwth"),
        ({"cogeneration": None, "regions": None, "boilers": None}, {}, "needs a table of cogeneration or boilers"),
        ({"units": PLANT["units"] | {"heat_mwth": 5}}, {}, "'heat_mwth' .* is not counted"),
        ({"cogeneration": PLANT["cogeneration"] | {"initial_h": 0}}, {"commit": True}, "cogeneration.*initial_h"),
        ({"demand": TWO_HOURS}, {"demand": [1, 2, 3]}, "needs heat by period"),
        ({"limits": {"limit": ["gas"], "member": "CHP", "measure": "fuel", "max": 9}}, {}, "fuel of a cogeneration"),
        (
            {
                "reserves": {"product": ["up"], "direction": "up", "requirement_mw": 5},
                "reserve_offers": {"product": ["up"], "member": "CHP"},
            },
            {},
            "cannot hold reserve",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(changes, options, said):
    with pytest.raises(eld.CaseError, match=said):
        eld.solve(plant(**changes), **options)


def test_a_scenario_may_change_any_table_of_heat():
    changes = {
        ("cogeneration", "cost_heat", 2): 6200 + 80 * 5,
        ("cogeneration", "fuel_price", 0.5): 6200 - 3700 / 2,
        ("regions", "heat_mwth", 0.5): 6200 + 40 * (25 - 5),
        ("boilers", "cost_heat", 2): 6200 + 20 * 25,
        ("demand", "heat_mwth", 1.5): 6200 + 50 * 25,
    }
    run = eld.simulate(plant(), scenarios=[(f"s{number}", *change) for number, change in enumerate(changes)])
    assert [own.cost for own in run.scenarios.values()] == pytest.approx([6200, *changes.values()])


def test_real_time_is_refused():
    with pytest.raises(eld.CaseError, match="real time cannot model heat"):
        eld.simulate(plant(), actual={"demand": {"period": [1], "demand_mw": [140]}})


def test_a_cogeneration_unit_holds_no_reserve():
    result = eld.solve(plant(demand=PLANT["demand"] | {"reserve_mw": [160]}))
    assert result.heat.p_mw[0] == pytest.approx(110)  # so that the grid has the room


def test_a_new_demand_keeps_the_heat_load():
    assert eld.solve(plant(), demand=[160, 170]).cost == pytest.approx(2 * 6200 + 40 * 30)


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_case_is_saved_whole(tmp_path, name):
    for case in map(random_heat_case, (0, 2, 7)):
        case.case().save(path := tmp_path / f"{len(list(tmp_path.iterdir()))}{name}")
        assert eld.load_case(path) == case.case()


def test_a_loss_table_may_leave_out_stores_or_cogeneration_units():
    tables = frames("chp7")
    store = {"unit": ["S"], "charge_max": 0, "discharge_max": 0, "energy_max_mwh": 1}
    assert eld.solve(eld.Case.from_frames(**tables, storage=store)).cost == pytest.approx(OPTIMA["chp7"], abs=1e-3)
    b = tables["losses"].iloc[:4, :5]
    result = eld.solve(eld.Case.from_frames(**tables | {"losses": b}), method="exact")
    output_mw = result.units.p_mw.to_numpy()[:4]
    assert result.periods.loss_mw[0] == pytest.approx(output_mw @ b.iloc[:, 1:].to_numpy() @ output_mw)


@pytest.mark.parametrize(
    "text",
    [
        "unit,p_mw,heat_mwth\nGrid,50,\nCHP,100,{}\nBoiler,,{}\n",
        "unit,output\nGrid,50\nCHP,100\nH_CHP,{}\nBoiler,{}\n",
        "period,Grid,CHP,CHP heat,Boiler\n1,50,100,{},{}\n",
    ],
)
def test_a_check_takes_the_heat_as_given(tmp_path, text):
    def checked(*heat_mwth, **options):
        (tmp_path / "d.csv").write_text(text.format(*heat_mwth))
        return eld.check(plant(), tmp_path / "d.csv", **options)

    assert checked(80, 20).status == "optimal"
    assert checked(70, 30).excess_cost == pytest.approx(10 * (25 - 5))
    for heat_mwth, broken in (((83, 17), "operating region"), ((70, 27), "heat balance")):
        [violation] = checked(*heat_mwth).to_dict()["violations"]
        assert (violation["constraint"], violation["violation_mw"]) == (broken, pytest.approx(3))
        assert checked(*heat_mwth, tolerance=1).status == "infeasible"
        assert checked(*heat_mwth, tolerance=3.1).status == "feasible"


def test_a_check_needs_all_of_the_heat_or_none():
    assert eld.check(plant(), {"Grid": 50, "CHP": 100}).status == "optimal"
    with pytest.raises(eld.CaseError, match="no heat for Boiler"):
        eld.check(plant(), {"Grid": 50, "CHP": 100, "CHP heat": 80})


def test_a_papers_table_is_checked_with_its_heat():
    power = {"P1": 0, "P2": 160, "P3": 40}
    table = {
        "Right": power | {"H2": 40, "H3": 75, "H4": 0, "Total heat": 115, "Fuel cost": 9257.08},
        "Dearer": power | {"H2": 30, "H3": 75, "H4": 10, "Total heat": 115, "Fuel cost": 9378.48},
        "Hides it": power | {"H2": 30, "H3": 75, "H4": 10, "Total heat": 115, "Fuel cost": 9257.08},
        "Outside": power | {"H2": 115, "H3": 0, "H4": 0, "Total heat": 115, "Fuel cost": None},
    }
    verdicts = eld.check_table("chp4", table).verdicts
    assert [verdict == "holds" for verdict in verdicts.values()] == [True, True, False, False]
    assert verdicts["Hides it"] == "false claim" != verdicts["Outside"]


@pytest.mark.parametrize("demand", [PLANT["demand"], TWO_HOURS])
def test_results_show_the_heat_and_are_read_back(cli, tmp_path, demand):
    plant(demand=demand).save("plant")
    run = cli("solve", "plant", "--commit", "--out", "report.xlsx", "--html", "page.html")
    assert "Heat price" in run.out and "Operating regions" in (tmp_path / "page.html").read_text()
    book = openpyxl.load_workbook("report.xlsx")
    header, first, second = list(book["Heat"].iter_rows())[:3]
    column = [cell.value for cell in header].index("Heat (MWth)")
    first[column].value, second[column].value = 70, 30
    book.save("edited.xlsx")
    assert eld.check("plant", "edited.xlsx", commit=True).excess_cost == pytest.approx(200)

    result = eld.solve("plant", commit=True)
    content = json.loads(json.dumps(result.to_dict()))
    assert content["fuel_cost"] + content["boiler_cost"] == pytest.approx(content["cost"])
    content["periods"][0]["heat_mwth"] = {"CHP": 70, "Boiler": 30}
    assert eld.check("plant", content, commit=True).excess_cost == pytest.approx(200)
    region, point = result.plot("regions").data
    assert (list(region.x), list(region.y)) == ([0, 80, 80, 0, 0], [20, 50, 100, 120, 20])
    assert [*point.x, *point.y] == pytest.approx([80, 100])
