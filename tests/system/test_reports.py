"""What the terminal, the workbook and the page say of a whole system."""

import numpy as np
import openpyxl
import pytest

import eld_dispatch as eld
from eld_dispatch._components.limits import results as limit_results

UNITS = {"unit": ["Coal", "Gas"], "pmin": 0, "pmax": 100, "cost_linear": [10.0, 30.0]}
PARTS = ("fuel", "startup", "unserved", "reserve", "market", "transfer", "water", "penalty")
KINDS = ("spill", "water_values", "reserves", "reserve_prices", "reserve_holders", "trades", "market_prices", "limits")


@pytest.fixture(scope="module")
def day():
    return eld.solve("three_areas")


def solved(demand, **tables):
    return eld.solve(eld.Case.from_frames(UNITS, demand, **tables), method="exact")


def traces(result, kind):
    return {trace.name: trace for trace in result.plot(kind).data}


def sheets(result, tmp_path):
    result.to_excel(tmp_path / "r.xlsx")
    return openpyxl.load_workbook(tmp_path / "r.xlsx")


def columns(sheet):
    return {header: list(values) for header, *values in zip(*sheet.values, strict=True)}


def test_three_areas_has_the_optimum_of_an_independent_model(day):
    assert day.status == "optimal"
    assert day.cost == pytest.approx(804282.03, rel=1e-6)  # by SCIP
    assert sum(day.to_dict()[f"{part}_cost"] for part in PARTS) == pytest.approx(day.cost)


def test_the_stack_adds_up_to_the_demand_with_trade(day):
    layers = traces(day, "schedule")
    demand = layers.pop("Demand")
    assert sum(layer.y for layer in layers.values()) == pytest.approx(demand.y)
    assert layers["Sales"].y == pytest.approx(-day.markets.sold_mw.to_numpy())
    assert layers["hydro"].y == pytest.approx((day.schedule.lake + day.schedule.weir).to_numpy())


def test_the_charts_show_the_results_numbers(day):
    def by_period(frame, subject, name, column):
        return pytest.approx(frame[frame[subject] == name][column].to_numpy(), abs=1e-6)

    assert -traces(day, "reserves")["footroom"].y == by_period(day.reserves, "product", "footroom", "held_mw")
    assert traces(day, "reserve_prices")["spinning"].y == by_period(day.reserves, "product", "spinning", "price")
    assert traces(day, "reserve_holders")["regulation"].y.sum() == pytest.approx(35)
    assert traces(day, "spill")["Spill of weir"].y == by_period(day.stores, "store", "weir", "spill_mwh")
    assert traces(day, "water_values")["lake"].y == pytest.approx(48)
    assert traces(day, "flows")["south link"].y == by_period(day.branches, "branch", "south link", "flow_mw")
    assert traces(day, "bus_prices")["south"].y == by_period(day.buses, "bus", "south", "marginal_price")
    assert traces(day, "market_prices")["Our price"].y == by_period(day.buses, "bus", "south", "marginal_price")
    assert traces(day, "trades")["exchange"].y == pytest.approx(day.schedule.exchange.to_numpy())
    assert set(traces(day, "limits")["It binds"].y) == {"pipeline", "coal permit"}
    emitted = 0.94 * day.schedule["coal 1"] + 0.98 * day.schedule["coal 2"]
    assert day.plot("limit_use").data[0].y == pytest.approx(emitted.cumsum().to_numpy())


def test_the_workbook_keeps_its_order_and_passes_a_check(day, tmp_path):
    book = sheets(day, tmp_path)
    earlier = ["Summary", "Units", "Schedule", "Periods", "Unserved", "By fuel", "Stores", "Levels", "Constraints"]
    earlier += ["Buses", "Branches", "Search"]
    assert [name for name in book.sheetnames if name in earlier] == earlier
    charted = {"Spill", "Water values", "Reserve totals", "Reserve prices", "Limit summary", "Net purchases"}
    assert charted | {"Bus prices", "Flows"} <= {sheet.title for sheet in book if sheet._charts}
    areas, transfers = columns(book["Areas"]), columns(book["Transfers"])
    assert areas["Net export (MWh)"][2] == pytest.approx(transfers["Back (MWh)"][3] - transfers["Forward (MWh)"][3])
    assert sum(areas["Demand (MWh)"]) == pytest.approx(day.periods.demand_mw.sum())
    checked = eld.check("three_areas", tmp_path / "r.xlsx")
    assert (checked.status, checked.cost) == ("optimal", pytest.approx(day.cost))


def test_one_period_of_a_system_has_its_tables_and_charts(cli, tmp_path):
    hour = "2026-04-14 18:00"
    run = cli("solve", "three_areas", "--from", hour, "--to", hour, "--html", "hour.html", "--out", "hour.xlsx")
    assert "11 units, 1 market, 1 period" in run.out
    assert all(
        f"\n{title}\n" in run.out for title in ("Water", "Reserves", "Reserve held", "Limits", "Trades", "Areas")
    )
    assert "Who holds the reserve" in (tmp_path / "hour.html").read_text(encoding="utf-8")
    assert sum(columns(openpyxl.load_workbook(tmp_path / "hour.xlsx")["Areas"])["Demand (MW)"]) == pytest.approx(1752)


@pytest.mark.parametrize(("demand", "price", "needed_mw"), [(130, 20, 130), (180, 30, 180), (40, 18, 100)])
def test_the_merit_order_meets_the_price_with_a_market(demand, price, needed_mw):
    result = solved(demand, markets=[{"market": "hub", "buy_price": 20, "sell_price": 18, "buy_max_mw": 50}])
    drawn = traces(result, "merit_order")
    line = next(trace for name, trace in drawn.items() if name.startswith("Demand"))
    assert (line.x[0], result.periods.marginal_price[0]) == pytest.approx((needed_mw, price))
    below, above = np.interp([needed_mw - 1, needed_mw + 1], drawn["Supply curve"].x, drawn["Supply curve"].y)
    assert below - 1e-6 <= price <= above + 1e-6


def test_a_market_with_no_maximum_shows_none(tmp_path):
    markets = [{"market": "hub", "buy_price": 20, "sell_price": 5}, {"market": "hub", "period": 2, "buy_max_mw": 30}]
    result = solved([150, 150], markets=markets)
    hub = result.units[result.units.unit == "hub"]
    assert hub.pmax_mw.tolist() == pytest.approx([np.nan, 30], nan_ok=True)
    assert hub.pmin_mw.isna().all() and hub.binding.tolist() == ["", "purchase limit"]
    assert result.constraints.query("subject == 'hub'").limit_mw.tolist() == [30]
    assert columns(sheets(result, tmp_path)["Units"])["Pmax (MW)"] == [100, 100, None]


def test_the_verdict_names_what_is_missed_at_a_price(cli, tmp_path):
    reserves = [{"product": "spin", "direction": "up", "requirement_mw": 60, "shortfall_price": 200}]
    limits = [{"limit": "stock", "member": "Coal", "measure": "energy", "max": 150, "price": 5}]
    eld.Case.from_frames(UNITS, [100, 150], reserves=reserves, limits=limits).save(tmp_path / "case")
    said = cli("solve", "case", "--html", "page.html", "--no-report").out
    assert "Reserve is short, at its price: 'spin' by 10 MW in period 2." in said
    assert "A limit is missed, at its price: 'stock' by 50 MWh. All other constraints are met" in said
    assert "Optimal, with reserve short and a limit missed" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_sweep_gives_the_parts_of_the_cost(cli, tmp_path, one_core):
    reserves = [{"product": "spin", "direction": "up", "requirement_mw": 60, "shortfall_price": 200}]
    markets = [{"market": "hub", "buy_price": 20, "buy_max_mw": 10}]
    eld.Case.from_frames(UNITS, 100, reserves=reserves, markets=markets).save(tmp_path / "case")
    run = cli("sweep", "case", "demand=120,160", "--method", "exact", "--out", "sweep.xlsx")
    assert "Reserve is short or a limit is missed, at its price, at 1 point (160)." in run.out
    points = columns(openpyxl.load_workbook(tmp_path / "sweep.xlsx")["Points"])
    parts = [points[f"{name} ($/h)"] for name in ("Fuel cost", "Cost of trade", "Penalties")]
    assert np.array(parts) == pytest.approx(np.array([[1300, 2500], [200, 200], [0, 2000]]), abs=1e-3)


def test_a_tradeoff_counts_every_cost_at_its_cleanest_end(one_core):
    """The clean power must be bought, and crosses a line that costs more than its emission would."""
    case = eld.Case.from_frames(
        UNITS | {"bus": "town", "emission_linear": [1, 0.5]},
        {"period": [1], "town": [80]},
        branches=[{"branch": "line", "from_bus": "border", "to_bus": "town", "reactance": 0.1, "cost": 4}],
        markets=[{"market": "hub", "bus": "border", "buy_price": 50}],
        reserves=[{"product": "spin", "direction": "up", "requirement_mw": 10}],
        reserve_offers=[{"product": "spin", "member": "Gas", "price": 2}],
    )
    points = eld.tradeoff(case, 2, method="exact").points
    assert points.emission.tolist() == pytest.approx([80, 0], abs=1e-3)
    assert points.cost.tolist() == pytest.approx([80 * 10 + 20, 80 * (50 + 4) + 20], rel=1e-4)
    assert points.transfer_cost.tolist() == pytest.approx([0, 320], abs=0.1)


def test_a_repeated_limit_is_summed_up_by_its_tightest_block(tmp_path, monkeypatch):
    monkeypatch.setattr(limit_results, "_MOST_BLOCKS", 3)
    limits = [{"limit": "wire", "member": "Coal", "measure": "output", "max": 70, "price": 8}]
    book = sheets(solved([50, 80, 95, 60], limits=limits), tmp_path)
    summary = {header: values[0] for header, values in columns(book["Limit summary"]).items()}
    assert (summary["From"], summary["Reached"], summary["Is missed"]) == ("3", "2 of 4", "YES")
    assert (summary["Used"], summary["Missed (all)"], summary["Penalties ($)"]) == pytest.approx((95, 35, 280))
    assert columns(book["Limits"])["From"] == ["2", "3"] and "Of 4 blocks" in str(next(book["Limits"].values))


def test_names_stay_text(tmp_path):
    name = "=</script><b>{x}"
    store, market, bus = (f"{name}{end}" for end in "smb")
    result = eld.solve(
        eld.Case.from_frames(
            UNITS | {"bus": [bus, "other"]},
            [120, 150],
            branches=[{"branch": name, "from_bus": bus, "to_bus": "other", "limit_mw": 30}],
            reserves=[{"product": name, "direction": "up", "requirement_mw": 90, "shortfall_price": 50}],
            limits=[{"limit": name, "member": "Coal", "measure": "energy", "max": 100, "price": 1}],
            markets=[{"market": market, "bus": bus, "buy_price": 20}],
            storage=[{"unit": store, "bus": bus, "charge_max": 0, "discharge_max": 5, "energy_max_mwh": 1}],
            inflow={"period": [1, 2], store: [9, 9]},
            settings={"currency": "{c}"},
        )
    )
    book = sheets(result, tmp_path)
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n"}
    assert book["Reserve prices"]["B1"].value == f"{name} ({{c}}/MWh)"
    for kind in (*KINDS, "limit_use", "flows", "bus_prices"):
        assert "<b>" not in str(result.plot(kind).to_dict()), kind
