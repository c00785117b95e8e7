"""Sweeps, against single solves of cases that are changed by hand."""

import copy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pandapower.networks
import pytest

import eld_dispatch as eld
from eld_dispatch._api import sweeping
from eld_dispatch._model.silence import pandapower_silenced
from eld_dispatch._readers.sweeps import read_values

pytestmark = pytest.mark.usefixtures("one_core")


@pytest.fixture
def fuelled(units):
    return units | {"fuel_type": ["Coal", "Natural gas", "Natural gas"], "fuel_price": [1.0, 1.5, 2.0], "cost_om": 0.5}


def cost(units, demand=600, **tables):
    return eld.solve(eld.Case.from_frames(units, demand, **tables), method="exact").cost


def costs(case, **keywords):
    return eld.sweep(case, method="exact", **keywords).points.cost.tolist()


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("0:0.3:0.1", (0, 0.1, 0.2, 0.3)),
        ("10:0:-5", (10, 5, 0)),
        ("10:0:5", (10, 5, 0)),
        ("0:1:0.4", (0, 0.4, 0.8)),
        ("0:1:0.333333333333", (0, 0.333333333333, 0.666666666666, 1)),
        ("5:5:1", (5,)),
        ("3, 1e3,2", (3, 1000, 2)),
        ("90:110:10%", (90, 100, 110)),
        (np.array([1.5, 2]), (1.5, 2)),
    ],
)
def test_values(text, numbers):
    assert read_values("demand", text).numbers == numbers


@pytest.mark.parametrize(
    ("case", "arguments", "cause"),
    [
        ("3unit", "demand=1:9:0", "must not be 0"),
        ("3unit", "demand=1:9:-1", "away from STOP"),
        ("3unit", "demand=0:1000:1e-9", "more than 10,000"),
        ("3unit", "demand=1:9", "START:STOP:STEP"),
        ("3unit", "demand=800,nan", "not a number"),
        ("3unit", "demand=90%,850", "percentages"),
        ("3unit", "demand=", "no values"),
        ("3unit", "demand", "NAME=VALUES"),
        ("3unit", "wind=1,2", "fuel_price.FUEL"),
        ("3unit", "fuel_price.gas=1,2", "the units are 1, 2, 3"),
        ("3unit", "fuel_price.1=-1,2", "0 or more"),
        ("3unit", "outage=4", "no unit is named '4'"),
        ("3unit", "emission_cap=1,2", "emission columns"),
        ("3unit", "demand=800,900 --secure", "needs a network"),
        ("3unit", "demand=800,900 --commit --method cdmde", "does not choose"),
        ("5unit_day", "demand=500,600", "demand=90%:110%:5%"),
        ("10unit_emission", "emission_price=1,2 --emission-price 3", "held fixed"),
    ],
)
def test_bad_input_is_refused(cli, tmp_path, case, arguments, cause):
    run = cli("sweep", case, *arguments.split())
    assert (run.code, list(tmp_path.iterdir())) == (2, []) and cause in run.err


def test_points_equal_single_solves_and_an_infeasible_one_is_a_row(cli):
    run = cli("sweep", "13unit", "demand=1500:3000:750", "--method", "exact", "--json")
    assert (run.code, run.json["parameter"]) == (0, "demand")
    for point, demand in zip(run.json["points"], (1500, 2250, 3000), strict=True):
        single = eld.solve("13unit", demand, method="exact").to_dict()
        single |= {"value": demand, "marginal_price": single["periods"][0]["marginal_price"]}
        keys = ("value", "status", "cost", "lower_bound", "fuel_cost", "emission", "marginal_price", "reason")
        assert [point[key] for key in keys] == [single[key] for key in keys]
    book = openpyxl.load_workbook("13unit_sweep.xlsx")
    assert [cell.value for cell in book["Points"]["C"][1:]] == [point["cost"] for point in run.json["points"]]
    assert len(book["Summary"]._charts) == 2
    assert "infeasible  Demand of 3000 MW" in cli("sweep", "13unit", "demand=1500,3000", "--method", "exact").out
    assert cli("sweep", "13unit", "demand=3000,4000", "--no-report").code == 3


def test_a_failing_point_loses_no_others(monkeypatch):
    def solved(system, options, real=sweeping.solved):
        if system.demand.demand_mw[0] == 800:
            raise MemoryError("too large")
        return real(system, options)

    monkeypatch.setattr(sweeping, "solved", solved)
    heard = []
    with ThreadPoolExecutor(2) as threads:
        study = eld.sweep(
            "3unit", demand=[700, 800, 850], method="exact", executor=threads, progress=lambda *told: heard.append(told)
        )
    assert study.points.status.tolist() == ["optimal", "failed", "optimal"]
    assert study.points.reason[1] == "MemoryError: too large"
    assert study.outputs.sum(axis="columns").tolist() == pytest.approx([700, 0, 850])
    assert heard[-1] == ("solved 3 of 3", 1.0)


def test_a_profile_is_scaled_in_percent(units):
    expected = [cost(units, [factor * 400, factor * 600]) for factor in (0.9, 1.1)]
    assert costs(eld.Case.from_frames(units, [400, 600]), demand="90%,110%") == pytest.approx(expected)


@pytest.mark.parametrize("name", ["fuel_price.natural_gas", "fuel_price[Natural gas]", "natural_gas_price"])
def test_a_fuel_price_replaces_that_of_its_units(fuelled, name):
    expected = [cost(fuelled | {"fuel_price": [1.0, price, price]}) for price in (0.5, 3)]
    assert costs(eld.Case.from_frames(fuelled, 600), **{name: [0.5, 3]}) == pytest.approx(expected)


def test_fuel_prices_by_period_are_replaced_or_scaled(fuelled):
    def by_period(*prices):
        return {"fuel_prices": {"period": [1, 2], "River": list(prices)}}

    case = eld.Case.from_frames(fuelled, [500, 600], **by_period(0.8, 1.2))
    assert costs(case, fuel_price={"River": [2]}) == pytest.approx([cost(fuelled, [500, 600], **by_period(2, 2))])
    halved = cost(fuelled, [500, 600], **by_period(0.4, 0.6))
    assert costs(case, fuel_price={"River": ["50%"]}) == pytest.approx([halved])


def test_each_outage_equals_a_fleet_without_the_unit(units, tmp_path):
    units["unit"] = ["=1+1", "River, lower", "[bold]x"]
    study = eld.sweep(eld.Case.from_frames(units, 500), outage="all", method="exact")
    without = [{name: values[:out] + values[out + 1 :] for name, values in units.items()} for out in range(3)]
    assert [point["cost"] for point in study.to_dict()["points"]] == pytest.approx([cost(u, 500) for u in without])
    assert study.to_dict()["base"]["cost"] == cost(units, 500)
    study.to_excel(tmp_path / "s.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "s.xlsx")["Points"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in units["unit"]]


@pytest.mark.parametrize(("name", "values"), [("emission_price", [0, 5]), ("emission_cap", [4150, 3000])])
def test_emission_sweeps_with_a_fixed_demand(name, values):
    singles = [eld.solve("10unit_emission", 1900, method="exact", **{name: value}).cost for value in values]
    study = eld.sweep("10unit_emission", demand=1900, method="exact", **{name: values})
    assert [point["cost"] for point in study.to_dict()["points"]] == singles


def test_a_network_equals_the_net_changed_by_hand():
    with pandapower_silenced():
        net = pandapower.networks.case9()
    lighter, smaller = copy.deepcopy(net), copy.deepcopy(net)
    lighter.load["scaling"] = 0.9
    smaller.gen.loc[1, "in_service"] = False
    expected = [eld.solve(eld.from_pandapower(changed), method="exact").cost for changed in (lighter, smaller)]
    case = eld.from_pandapower(net)
    assert costs(case, demand="90%") + costs(case, outage=["gen 1"]) == pytest.approx(expected)


def test_one_thing_is_varied():
    with pytest.raises(eld.CaseError, match="varies one thing"):
        eld.sweep("10unit_emission", demand=[1900, 2000], emission_price=[0, 1])
    with pytest.raises(eld.CaseError, match="needs the values"):
        eld.sweep("3unit", demand=850)
