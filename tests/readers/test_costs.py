"""Costs as utilities give them, each against a cost that is worked out here."""

import re
import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sheets import save, unit_column

import eld_dispatch as eld

NAMES, LOW, HIGH = ["Ash", "Birch"], [50, 20], [200, 100]
OUTPUT = [170.0, 45.0]


def table(**columns):
    return {"Unit": NAMES, "Pmin": LOW, "Pmax": HIGH} | columns


def rows(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def cost_of(case, output=OUTPUT):
    return eld.check(case.with_demand(sum(output)), output, time_limit=0.01).cost


def read(tmp_path, sheets, **options):
    sheets = {name: rows(own) if isinstance(own, dict) else own for name, own in sheets.items()}
    return eld.load_case(save(tmp_path / "f.xlsx", sheets), **options)


HEAT = {"Heat rate (MMBtu/MWh)": [7, 11]}
PRICE = {"Fuel price ($/MMBtu)": [3, 4]}
FUEL = 170 * 21 + 45 * 44
OFFERED = 100 * 20 + 70 * 30 + 40 * 25 + 5 * 35
BLOCK_PRICES = {"Price 1": [20, 25], "Price 2": [30, 35]}

READ = {
    "heat rate and O&M": (HEAT | PRICE | {"Variable O&M ($/MWh)": [2, 5]}, FUEL + 340 + 225),
    "heat rate per kWh, unmarked": ({"Heat rate": [7000, 11000]} | PRICE, FUEL),
    "kJ and a price per MMBtu": ({"Heat rate (kJ/kWh)": [7385.392, 11605.616]} | PRICE, FUEL),
    "cents per therm": (HEAT | {"Gas price (¢/therm)": [30, 40]}, FUEL),
    "bare fuel cost": (HEAT | {"Fuel cost": [3, 4]}, FUEL),
    "no-load in money": (HEAT | PRICE | {"No-load cost ($/h)": [100, 50]}, FUEL + 150),
    "no-load in heat": (HEAT | PRICE | {"No-load heat (MMBtu/h)": [100, 50]}, FUEL + 500),
    "efficiency": ({"Efficiency (%)": [50, 25], "Fuel price (€/MWh_th)": [10.5, 11]}, FUEL),
    "efficiency, price per MWh": ({"Efficiency": [0.5, 0.25], "Fuel price (€/MWh)": [10.5, 11]}, FUEL),
    "money beside bare heat": (HEAT | {"SRMC": [21, 44]}, FUEL),
    "money that agrees": (HEAT | PRICE | {"VOM": [2, 5], "SRMC ($/MWh)": [23, 49]}, FUEL + 565),
    "fuel per MWh and O&M": (HEAT | {"Fuel cost ($/MWh)": [21, 44], "VOM ($/MWh)": [2, 5]}, FUEL + 565),
    "cost at the minimum": ({"Min load cost ($/h)": [900, 700], "Incremental cost": [10, 20]}, 1600 + 1200 + 500),
    "prefixed letters": (
        {"gen_coeff_A": [0.01, 0.02], "gen_coeff_B": [21, 44], "gen_coeff_C": [900, 600]},
        FUEL + 1829.5,
    ),
    "harmless": ({"Marginal cost": [21, 44], "Latitude": [51.2, 52], "Start-up cost ($)": [9, 8]}, FUEL),
    "units in snake case": ({"heat_rate_btu_kwh": [7000, 11000], "fuel_price_usd_mmbtu": [3, 4]}, FUEL),
    "dated money": ({"Avg HR (GJ/MWh HHV)": [7, 11], "Fuel price (2024$/GJ)": [3, 4]}, FUEL),
    "mills": (HEAT | {"Delivered fuel price": [3, 4], "Running O&M (mills/kWh)": [2, 5]}, FUEL + 565),
    "a production cost": (HEAT | {"Production cost ($/MWh)": [21, 44]}, FUEL),
    "bands over a no-load heat": (
        {"No-load heat": [9, 5], "MW1": [100, 40], "Heat rate 1": [8, 9], "MW2": HIGH, "Heat rate 2": [9, 11]} | PRICE,
        3 * (9 + 800 + 630) + 4 * (5 + 360 + 55),
    ),
    "orders": ({"Base cost": [9, 6], "First-order term": [21, 44], "Second-order term": [0.01, 0.02]}, FUEL + 344.5),
    "bids": ({"Volume 1": [100, 40], "Bid 1": [20, 25], "Volume 2": HIGH, "Bid 2": [30, 35]}, OFFERED),
    "block ends": ({"MW 1": [100, 40], "MW 2": [200, 100]} | BLOCK_PRICES, OFFERED),
    "block widths": ({"MW 1": [100, 40], "MW 2": [100, 60]} | BLOCK_PRICES, OFFERED),
    "widths above pmin": ({"Block 1 size": [50, 20], "Block 2 size": [100, 60]} | BLOCK_PRICES, OFFERED),
    "block starts": ({"MW 1": [50, 20], "MW 2": [100, 40]} | BLOCK_PRICES, OFFERED),
    "block shares": ({"Band 1 (%)": [50, 40], "Band 2 (%)": [100, 100]} | BLOCK_PRICES, OFFERED),
    "Q and P": ({"Q1": [100, 40], "P1": [20, 25], "Q2": [100, 60], "P2": [30, 35]}, OFFERED),
    "fewer blocks": (
        {"MW1": [100, 100], "Price1": [20, 25], "MW2": [200, None], "Price2": [30, None]},
        4100 + 45 * 25,
    ),
    "cost points": (
        {"MW1": LOW, "Cost1 ($/h)": [1000, 500], "MW2": HIGH, "Cost2 ($/h)": [4000, 2500]},
        1000 + 120 * 20 + 500 + 25 * 25,
    ),
    "average heat rates": (
        {"MW1": LOW, "Avg heat rate 1": [10, 12.5], "MW2": HIGH, "Avg heat rate 2": [8.5, 10.5]} | PRICE,
        3 * (500 + 120 * 8) + 4 * (250 + 25 * 10),
    ),
}


@pytest.mark.parametrize("name", READ)
def test_read(tmp_path, name):
    columns, cost = READ[name]
    case = read(tmp_path, {"Fleet": table(**columns)})
    assert cost_of(case) == pytest.approx(cost)
    case.save(tmp_path / "saved.xlsx")
    assert cost_of(eld.load_case(tmp_path / "saved.xlsx")) == pytest.approx(cost)


LONG = [["Ash", 1, 100, 20], ["Ash", 2, 200, 30], ["Birch", 2, 100, 35], ["Birch", 1, 40, 25]]
FROM_TO = [["Ash", 50, 100, 20], ["Ash", 100, 200, 30], ["Birch", 20, 40, 25], ["Birch", 40, 100, 35]]
BY_FUEL = table(Fuel=["Coal", "Gas"], **HEAT)
ELSEWHERE = {
    "long offers beside": ({"Units": table(), "Offers": [["Unit", "Block", "MW", "Price"], *LONG]}, OFFERED),
    "long offers alone": ({"Offers": [["Unit", "Segment", "Breakpoint (MW)", "Price ($/MWh)"], *LONG]}, OFFERED),
    "from and to": ({"Offers": [["Unit", "From MW", "To MW", "Price ($/MWh)"], *FROM_TO]}, OFFERED),
    "min and max": ({"Offers": [["Unit", "Min MW", "Max MW", "Offer price"], *FROM_TO]}, OFFERED),
    "prices by fuel": ({"A": BY_FUEL, "More": [["Commodity", "Price"], ["gas", 4], ["Oil", 9], ["coal", 3]]}, FUEL),
    "as many fuels as units": ({"A": BY_FUEL, "More": [["Fuel", "Price ($/MMBtu)"], ["Gas", 4], ["Coal", 3]]}, FUEL),
    "prices below": ({"A": [*rows(BY_FUEL), [], ["Fuel", "$/MMBtu"], ["Gas", 4], ["Coal", 3]]}, FUEL),
    "prices beside": (
        {"A": table(Type=["Coal", "Gas"], **HEAT) | {None: [None] * 2, "Fuel": ["Gas", "Coal"], "$/MMBtu": [4, 3]}},
        FUEL,
    ),
    "prices under a row of units": (
        {"A": BY_FUEL, "Fuels": [["Fuel", "Price"], [None, "c/MMBtu"], ["Gas", 400], ["Coal", 300]]},
        FUEL,
    ),
    "labelled prices": ({"A": BY_FUEL, "Inputs": [["Gas price", 4, "$/MMBtu"], ["Coal price", 3, "$/MMBtu"]]}, FUEL),
    "one labelled price": ({"A": [["Gas price ($/MMBtu)", 4], [], *rows(table(**HEAT))]}, 4 * (170 * 7 + 45 * 11)),
    "O&M by fuel": (
        {"A": BY_FUEL, "Fuels": [["Fuel", "Fuel price", "VOM"], ["Gas", 4, 5], ["Coal", 3, 2]]},
        FUEL + 565,
    ),
    "results with limits": ({"A": table(**HEAT, **PRICE), "Results": table(**{"Cost ($/h)": [9, 8]})}, FUEL),
    "results after a gap": ({"A": table(**HEAT, **PRICE) | {None: [None] * 2, "Total cost": [9, 8]}}, FUEL),
    "prices across": ({"A": BY_FUEL, "Fuel prices": [["Gas", "Coal"], [4, 3]]}, FUEL),
    "a unit for each price": (
        {"A": BY_FUEL, "Fuels": [["Fuel", "Price", "Unit"], ["Gas", 0.4, "$/therm"], ["Coal", 3, "$/MMBtu"]]},
        FUEL,
    ),
    "O&M on its own sheet": (
        {"A": table(**HEAT, **PRICE), "More": [["Unit", "VOM ($/MWh)"], ["Birch", 5], ["Ash", 2]]},
        FUEL + 565,
    ),
    "results": (
        {"A": table(**HEAT, **PRICE), "Results": [["Unit", "MW", "Cost ($/h)"], ["Birch", 5, 9], ["Ash", 2, 8]]},
        FUEL,
    ),
}


@pytest.mark.parametrize("name", ELSEWHERE)
def test_across_tables(tmp_path, name):
    sheets, cost = ELSEWHERE[name]
    assert cost_of(read(tmp_path, sheets)) == pytest.approx(cost)


def test_prices_by_option(tmp_path):
    assert cost_of(read(tmp_path, {"A": BY_FUEL}, fuel_prices="gas=4,Coal=3")) == pytest.approx(FUEL)
    prices = save(tmp_path / "p.csv", [["Coal", 3], ["Gas", 4]])
    assert cost_of(read(tmp_path, {"A": BY_FUEL}, fuel_prices=prices)) == pytest.approx(FUEL)
    with pytest.raises(eld.CaseError, match="no price for 'Coal'"):
        read(tmp_path, {"A": BY_FUEL}, fuel_prices={"Gas": 4})


def test_a_sheet_of_unknown_costs_is_counted_or_dropped_by_choice(tmp_path):
    sheets = {"A": table(**HEAT, **PRICE), "More": [["Unit", "Water fee"], ["Birch", 5], ["Ash", 2]]}
    with pytest.raises(eld.CaseError, match="'Water fee=cost_om'"):
        read(tmp_path, sheets)
    assert cost_of(read(tmp_path, sheets, columns="Water fee=cost_om")) == pytest.approx(FUEL + 565)
    assert cost_of(read(tmp_path, sheets, columns="Water fee=ignore")) == pytest.approx(FUEL)


def test_blocks_named_by_position(tmp_path):
    sheets = {"A": [["Ash", 200, 100, 20, 200, 30], ["Birch", 100, 40, 25, 100, 35]]}
    case = read(tmp_path, sheets, columns="unit,pmax,block_end,block_price,block_end,block_price")
    assert cost_of(case) == pytest.approx(OFFERED)


def test_one_of_two_labelled_prices_is_not_taken_for_all(tmp_path):
    with pytest.raises(eld.CaseError, match="has no price"):
        read(tmp_path, {"A": table(**HEAT), "Inputs": [["Gas price", 4], ["Coal price", 3]]})


def test_only_what_burns_nothing_may_lack_a_heat_rate():
    fleet = {"Unit": ["Moor wind", "Windsor CC"], "Pmax": 100, "Fuel price": [None, 3]}
    assert cost_of(eld.Case.from_frames(fleet | {"Heat rate": [None, 7]}), [80, 10]) == 210
    with pytest.raises(eld.CaseError, match="'Windsor CC' is empty"):
        eld.Case.from_frames(fleet | {"Heat rate": [0, None]})
    with pytest.raises(eld.CaseError, match="fuel_price of unit 'Windsor CC' is empty"):
        eld.Case.from_frames(fleet | {"Heat rate": [0, 7], "Fuel price": [1, None]})


@pytest.mark.parametrize(
    ("column", "field", "expected"),
    [
        ({"Min load": [0.25, 0.2]}, "pmin", [50, 20]),
        ({"Pmin (%)": [25, 20]}, "pmin", [50, 20]),
        ({"Minimum (% of capacity)": [0.25, 0.2]}, "pmin", [50, 20]),
        ({"p_min_pu": [1, 0]}, "pmin", [200, 0]),
        ({"pmin": [0.25, 0.2]}, "pmin", [0.25, 0.2]),
        ({"p_max_pu": [0.5, None]}, "pmax", [100, 100]),
        ({"Ramp up (%/min)": [1, 0.5]}, "ramp_up", [120, 30]),
        ({"ramp_limit_down": [0.3, 1]}, "ramp_down", [60, 100]),
    ],
)
def test_shares_of_capacity(column, field, expected):
    case = eld.Case.from_frames({"Unit": NAMES, "Capacity": HIGH, "Marginal cost": 5} | column)
    assert unit_column(case, field) == pytest.approx(expected)


def test_operation_and_maintenance_makes_a_file_of_version_2(tmp_path):
    for extra, version in (({}, "1"), ({"cost_om": [1, 2]}, "2")):
        eld.Case.from_frames(table(cost_linear=[5, 6], **extra)).save(tmp_path / version)
        assert f"format_version,{version}" in (tmp_path / version / "settings.csv").read_text()


QUADRATIC = {"a": [900, 600], "b": [21, 44], "c": [0.01, 0.02]}
DOUBTFUL = {
    "heat with no price": table(**HEAT),
    "a price beside letters": table(**QUADRATIC, **PRICE),
    "a price beside money": table(**{"Marginal cost": [21, 44]}, **PRICE),
    "a price alone": table(**PRICE),
    "money that differs": table(**HEAT, **PRICE, **{"Variable cost ($/MWh)": [3, 4]}),
    "O&M beside the whole cost": table(SRMC=[21, 44], VOM=[2, 3]),
    "a bare price beside heat": table(**HEAT, Price=[3, 4]),
    "an extra beside bare heat": table(**HEAT, **{"Consumables ($/MWh)": [3, 4]}),
    "a dear fuel cost": table(**HEAT, **{"Fuel cost": [21, 44]}),
    "fuel cost and efficiency": table(Efficiency=[0.5, 0.3], **{"Fuel cost (€/MWh)": [21, 44]}),
    "an adder, with a comma": table(**QUADRATIC, **{"Carbon adder, it's new ($/MWh)": [3, 4]}),
    "a second constant": table(**QUADRATIC, **{"Staff ($/h)": [3, 4]}),
    "a cost by name": table(**QUADRATIC, **{"Water fee": [3, 4]}),
    "numbers for a constant": table(Base=[90, 60], Linear=[21, 44], Quadratic=[0.01, 0.02]),
    "a cost after a gap": table(**QUADRATIC) | {None: [None] * 2, "Water fee": [3, 4]},
    "one O&M for all": [["VOM ($/MWh)", 4], [], *rows(table(**HEAT, **PRICE))],
    "one price for letters": [["Fuel price", 4], [], *rows(table(**QUADRATIC))],
    "a charge beside prices": [*rows(BY_FUEL), [], ["Fuel", "Price", "Delivery fee"], ["Gas", 4, 1], ["Coal", 3, 2]],
    "one fuel's price for all": BY_FUEL | {"Gas price": [4, 4]},
    "a share": table(**QUADRATIC, **{"Availability (%)": [90, 80]}),
    "small ramps": table(**QUADRATIC, Ramp=[0.2, 0.4]),
    "a count": table(**QUADRATIC, Nunits=[2, 1]),
    "rival capacities": table(**QUADRATIC, **{"P max (winter)": [210, 110]}),
    "letters out of order": table(c=[9, 6], a=[8, 7], b=[7, 8]),
    "letters in order": table(a=[9, 6], b=[8, 7], c=[7, 8]),
    "digits against numbers": table(a2=[90, 60], a1=[21, 44], a0=[0.01, 0.02]),
    "doubtful valves": table(**QUADRATIC, d=[5000, 5000], e=[40, 40]),
    "unclear heat rates": table(**PRICE, **{"MW1": LOW, "Heat rate 1": [10, 12], "MW2": HIGH, "Heat rate 2": [9, 11]}),
    "unclear edges": table(**{"MW 1": [60, 30], "MW 2": [120, 55]}, **BLOCK_PRICES),
    "a cost beside blocks": table(**{"MW 1": [100, 40], "MW 2": HIGH, "Cost ($/MWh)": [1, 2]}, **BLOCK_PRICES),
    "an incremental formula": table(**{"Marginal cost": [21, 44], "Incremental curve": ["2 + 3P", "4 + 5P"]}),
    "a formula and a price": table(**{"Cost function": ["2 + 3P", "4 + 5P"]}, **PRICE),
    "a scale in a title": [["All powers in kW"], *rows(table(**QUADRATIC))],
    "prices by year": [*rows(BY_FUEL), [], ["Fuel", "Price 2030", "Price 2040"], ["Gas", 4, 5], ["Coal", 3, 2]],
}
OPTION = re.compile(r"--(?:columns|coefficients|fuel-prices) (?:(?:'[^']*'|\"'\")+|[\w=,.]*\w)")


@pytest.mark.parametrize("name", DOUBTFUL)
def test_every_suggested_option_runs(cli, tmp_path, name):
    own = DOUBTFUL[name]
    path = save(tmp_path / "f.csv", rows(own) if isinstance(own, dict) else own)
    solve = ["solve", path, "--demand", 170, "--no-report", "--method", "exact"]
    refusal = cli(*solve)
    options = [option.replace("PRICE", "3") for option in OPTION.findall(refusal.err)]
    assert refusal.code == 2 and options, refusal.err
    for option in options:
        run = cli(*solve, *shlex.split(option))
        assert run.code == 0, (refusal.err, option, run.err)


BASES = [columns for columns, _ in READ.values()]
COST_NAMES = ["VOM", "Carbon cost", "CO2 price", "Fuel transport", "Maintenance", "Adder", "Water", "Other", "Standing"]
COST_NAMES += ["Fuel price", "Marginal cost", "No-load cost", "Cost", "Variable O&M", "Wheeling charge", "Ash disposal"]
COST_UNITS = ["($/MWh)", "[EUR/MWh]", "$/h", "($/MMBtu)", "(ct/kWh)", "cost", "price", "($/MW^2h)", "(£)", "(MMBtu/h)"]


@settings(max_examples=300)
@given(st.sampled_from(BASES), st.sampled_from(COST_NAMES), st.sampled_from(COST_UNITS), st.integers(3, 9))
def test_a_cost_is_counted_or_refused(base, name, unit, position):
    header, columns = f"{name} {unit}", list(table(**base).items())
    is_heat_beside_money = "MMBtu/h" in unit and any(re.match(r"SRMC|(Fuel|Production) cost \(", own) for own in base)
    if header in base or is_heat_beside_money:
        return

    def cost(values):
        system = eld.Case.from_frames(dict([*columns[:position], (header, values), *columns[position:]]), 215)._system
        return system.cost(system.schedule(np.array([OUTPUT]))).sum()

    try:
        costs = cost([1.5, 2.5]), cost([3.25, 5.5])
    except eld.CaseError:
        return
    assert costs[0] != costs[1], header
