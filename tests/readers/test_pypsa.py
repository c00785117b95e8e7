"""PyPSA exports. Each cost in COSTS is the objective that PyPSA 1.2.4 finds for the same folder."""

import pytest

import eld_dispatch as eld

HOURS = ["2030-01-01 00:00:00", "2030-01-01 01:00:00", "2030-01-01 02:00:00"]


def snapshots(*weights):
    rows = [f"{row},{HOURS[row]},{weight},1.0,1.0" for row, weight in enumerate(weights)]
    return "\n".join([",snapshot,objective,stores,generators", *rows])


def series(name, *values, index=(0, 1, 2)):
    return "\n".join([f",{name}", *(f"{row},{value}" for row, value in zip(index, values, strict=False))])


def generators(columns, wind, coal, gas):
    rows = [f"wind,b,100,0,{wind}", f"coal,b,150,20,{coal}", f"gas,b,200,50,{gas}"]
    return {"generators": "\n".join([f"name,bus,p_nom,marginal_cost,{columns}", *rows])}


def store(columns, cells):
    return {"storage_units": f"name,bus,p_nom,{columns}\ncell,b,30,{cells}"}


BASE = {
    "network": "name,_multi_invest,pypsa_version,srid\nUnnamed Network,0,1.2.4,4326",
    "snapshots": snapshots(1, 1, 1),
    "buses": "name\nb",
    **generators("carrier", "wind", "coal", "gas"),
    "generators-p_max_pu": series("wind", 0.9, 0.0, 0.4),
    "loads": "name,bus\ntown,b",
    "loads-p_set": series("town", 120, 260, 200),
}
BASE_COST = 20 * (30 + 150 + 150) + 50 * (110 + 10)
COSTS = {
    "plain": ({}, BASE_COST),
    "weighted": ({"snapshots": snapshots(3, 3, 3)}, 3 * BASE_COST),
    "older layout": (
        {
            "network": "name,pypsa_version,srid\n,0.17.1,4326",
            "snapshots": "\n".join(["name,weightings", *(f"{hour},2.0" for hour in HOURS)]),
            "generators-p_max_pu": series("wind", 0.9, 0.0, 0.4, index=HOURS),
            "loads-p_set": series("town", 120, 260, 200, index=HOURS),
        },
        2 * BASE_COST,
    ),
    "no network.csv": ({"network": None}, BASE_COST),
    "quadratic": (generators("marginal_cost_quadratic", 0, 0.05, 0), 14895),
    "minimum": (generators("p_min_pu", 0, 0, 0.1), 13500),
    "ramps per snapshot": (
        generators("ramp_limit_up,p_init", ",", "0.2,10", ",") | {"snapshots": snapshots(2, 2, 2)},
        33400,
    ),
    "ramp down to a calm": (generators("ramp_limit_down", 0.5, "", ""), 13400),
    "absorbs in a calm": (generators("p_min_pu", -0.5, 0, 0), BASE_COST),
    "share above 1": ({"generators-p_max_pu": series("wind", 1.2, 0.0, 0.4)}, 12000),
    "inactive": (generators("active", False, True, True), 16400),
    "scaled sign": (generators("sign", 1, 0.5, 1), 20700),
    "consumer": ({"generators": generators("sign", 1, 1, 1)["generators"] + "\nsmelter,b,40,-30,-1"}, 12200),
    "fixed": (generators("p_set", "", 100, ""), 17000),
    "stand-by": (generators("committable,stand_by_cost", "False,7", "True,100", "False,9"), BASE_COST + 300),
    "steady series": ({"generators-marginal_cost": series("gas", 60, 60, 60)}, 13800),
    "cost by snapshot": ({"generators-marginal_cost": series("gas", 50, 50, 70)}, BASE_COST + 20 * 10),
    "minimum by snapshot": ({"generators-p_min_pu": series("gas", 0.1, 0, 0)}, BASE_COST + 20 * 30),
    "energy limit": (generators("e_sum_max", "inf", 300, "inf"), BASE_COST + 30 * 30),
    "storage": (store("efficiency_store,efficiency_dispatch", "0.9,0.8"), BASE_COST + 30 * 20 - 30 * 0.72 * 50),
    "full storage": (store("max_hours,state_of_charge_initial", "2,60"), BASE_COST - 20 * 20 - 40 * 50),
    "loads": ({"loads": "name,bus,p_set,sign,active\ntown,b,5,-1,True\nroof,b,10,1,True\nshut,b,9,-1,False"}, 11400),
}


def export(folder, changes):
    for name, text in (BASE | changes).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text + "\n")
    return folder


@pytest.mark.parametrize("name", COSTS)
def test_the_cost_is_pypsas(tmp_path, name):
    changes, cost = COSTS[name]
    result = eld.solve(export(tmp_path, changes))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(cost, rel=1e-7)


def test_what_is_left_out_is_counted_and_results_are_not_opened(tmp_path):
    changes = {
        "buses": "name,carrier\nb,AC\nc,DC\nh,heat",
        "generators": BASE["generators"] + "\nboiler,h,500,1,gas",
        "loads": "name,bus,p_set\ntown,c,0\nradiators,h,70",
        "lines": "name,bus0,bus1\n1,b,c\n2,b,c",
        "links": "name,bus0,bus1\npump,b,h",
        "stores": "name,bus\ndam,b",
        "global_constraints": "name,constant\nco2,0",
        "generators-p": '"broken',
        "buses-marginal_price": "\0",
    }
    case = eld.load_case(export(tmp_path, changes))
    notes = " ".join(case.notes)
    assert "2 lines, 1 link, 1 store, 1 global constraint" in notes
    assert "1 generator (boiler)" in notes
    assert "1 load (radiators)" in notes
    assert eld.solve(case).cost == pytest.approx(BASE_COST)


@pytest.mark.parametrize(
    ("columns", "gas", "cost"),
    [
        ("start_up_cost,up_time_before", "700,0", BASE_COST + 30 * 10 + 700),
        ("min_up_time,up_time_before", "2,1", BASE_COST + 30 * 20 + 30 * 10),
        ("min_down_time,shut_down_cost", "1,100", BASE_COST + 30 * 10 + 100),
    ],
)
def test_committable_units_start_and_stop_as_in_pypsa(tmp_path, columns, gas, cost):
    changes = generators(f"committable,p_min_pu,{columns}", "False,0,0,1", "False,0,0,1", f"True,0.1,{gas}")
    result = eld.solve(export(tmp_path, changes), commit=True)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        (store("inflow", 5), "The inflow of storage units is left out"),
        (store("standing_loss", 0.01), "The standing_loss of storage units is left out"),
        (store("cyclic_state_of_charge", True), "PyPSA chooses that level"),
        (store("p_set", 5), "Left out, as storage units with set points: cell"),
    ],
)
def test_what_a_store_cannot_hold_is_noted(tmp_path, changes, note):
    assert note in " ".join(eld.load_case(export(tmp_path, changes)).notes)


def test_only_extendable_units_take_their_optimised_capacity(tmp_path):
    case = eld.load_case(export(tmp_path, generators("p_nom_extendable,p_nom_opt", "False,1", "True,300", "False,1")))
    assert any("p_nom_opt" in note and "coal" in note for note in case.notes)
    assert eld.solve(case).cost == pytest.approx(20 * (30 + 260 + 160))


def test_a_static_p_set_of_an_older_version_fixes_nothing(tmp_path):
    changes = COSTS["older layout"][0] | generators("p_set", 0, 100, 0)
    assert eld.solve(export(tmp_path, changes)).cost == pytest.approx(2 * BASE_COST)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generators-marginal_cost": series("gas", 50, 50, -7)}, "marginal_cost.csv, cell B4: 'gas' .* varies"),
        ({"generators-p_min_pu": series("coal", 0.1, -0.2, 0.1)}, "p_min_pu.csv, cell B3: 'coal' .* varies"),
        ({"generators-p_set": series("coal", 10, "", 10)}, "p_set.csv, cell B3: 'coal' .* varies"),
        ({"generators-ramp_limit_up": series("coal", 0.1, 0.2, 0.1)}, "ramp_limit_up.csv, cell B3"),
        ({"snapshots": snapshots(1, 2, 1)}, "snapshots.csv, cell C3: this snapshot weighs 2"),
        ({"snapshots": snapshots(0, 0, 0)}, "snapshots.csv, cell C2: period_hours must be positive"),
        ({"snapshots": ",period,timestep\n0,2030,0"}, "snapshots.csv, cell B1: investment periods"),
        (generators("e_sum_min", "-inf", 90, "-inf"), "generators.csv, cell E3: e_sum_min"),
        (store("efficiency_store", 1.2), "storage_units.csv, cell D2: charge_efficiency of store 'cell'"),
        (store("state_of_charge_initial", 31), "storage_units.csv, cell D2: energy_start_mwh of store 'cell'"),
        (generators("p_nom_extendable", False, True, False), "generators.csv, cell E3: the capacity of 'coal'"),
        (generators("p_set", "", 900, ""), "generators.csv, cell E3: p_set fixes 'coal'"),
        (generators("sign", 1, 0, 1), "generators.csv, cell E3: the sign"),
        (generators("active", True, "maybe", True), "generators.csv, cell E3: active must be"),
        (generators("p_min_pu", 0.1, 0, 0), "p_max_pu.csv, cell B3: the greatest output of 'wind'"),
        ({"generators-p_max_pu": series("wind", 1, "", 1)}, "p_max_pu.csv, cell B3: expected a finite number"),
        ({"generators-p_max_pu": series("sun", 1, 0, 1)}, "p_max_pu.csv, cell B1: 'sun' is not in generators.csv"),
        ({"loads-p_set": series("town", 1, 2)}, "loads-p_set.csv: needs a row for each snapshot"),
        ({"loads-p_set": series("town", 1, 2, 3, index=HOURS[::-1])}, "loads-p_set.csv, cell A2: expected snapshot"),
        ({"loads": "name,bus\ntown,x"}, "loads.csv, cell B2: the bus of 'town'"),
        ({"loads": "name,bus\ntown"}, "loads.csv, row 2: the header has 2 cells"),
        ({"buses": "name,carrier\nb,heat"}, "no generator is on an electric bus"),
    ],
)
def test_a_refusal_names_the_file_and_cell(tmp_path, changes, message):
    with pytest.raises(eld.CaseError, match=message):
        eld.load_case(export(tmp_path, changes))
