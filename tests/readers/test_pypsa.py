"""PyPSA exports that are read. Each cost is the objective that the PyPSA of its version finds for the same folder."""

import pytest
from pypsa_folders import (
    BASE,
    BASE_COST,
    HOURS,
    apart,
    export,
    generators,
    series,
    snapshots,
    store,
    version,
    with_coal,
)

import eld_dispatch as eld

LINE = "name,bus0,bus1,x,s_nom\nline,a,b,50,80"
SHIFTER = "name,bus0,bus1,x,s_nom,tap_ratio,phase_shift\nline,a,b,0.1,100,1.1,-1"
CO2 = {"carriers": "name,co2_emissions\ncoal,0.3\ngas,0.2"}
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
    "negative cost by snapshot": ({"generators-marginal_cost": series("gas", 50, 50, -7)}, 7700),
    "negative minimum by snapshot": ({"generators-p_min_pu": series("gas", -0.1, -0.2, 0.2)}, 12900),
    "fixed in some snapshots": ({"generators-p_set": series("coal", 100, "", 10)}, 18200),
    "least energy": (generators("e_sum_min", "", "", 200), 15000),
    "unlimited capacity": ({"generators": BASE["generators"].replace("gas,b,200", "gas,b,inf")}, BASE_COST),
    "off before": (version("1.4.0") | with_coal(committable=True, start_up_cost=900, down_time_before=5), 13500),
    "stop before an outage": (
        with_coal(committable=True, p_min_pu=0.2, ramp_limit_shut_down=0.3)
        | {"generators-p_max_pu": series("coal", 1, 1, 0)},
        12250,
    ),
    "on through an outage": (
        with_coal(committable=True, start_up_cost=900, min_down_time=2)
        | {"generators-p_max_pu": series("coal", 1, 0, 1)},
        10400,
    ),
    "inflow": (store("inflow,marginal_cost", "40,4"), 9960),
    "standing loss from full": (store("standing_loss,state_of_charge_initial", "0.1,30"), 11250),
    "cyclic": (store("cyclic_state_of_charge,efficiency_store", "True,0.9"), 11850),
    "stores weighting": (store("standing_loss", 0.1) | {"snapshots": snapshots(3, 3, 3)}, 35550),
    "burning a surplus": (
        store("efficiency_store,efficiency_dispatch,max_hours", "0.7,0.7,0.1")
        | {"generators-marginal_cost": series("gas", -9, 50, 50)},
        10658.4,
    ),
    "store": ({"stores": "name,bus,e_nom,e_initial,e_min_pu,marginal_cost\ncoal,b,80,40,0.1,5"}, 9960),
    "emission limit": (
        CO2
        | generators("carrier,efficiency", "wind,1", "coal,0.4", "gas,0.5")
        | {"global_constraints": "name,sense,constant\nco2,<=,260"},
        15642.8571,
    ),
    "limit on a carrier": (
        {"global_constraints": "name,type,carrier_attribute,sense,constant\ngas,operational_limit,gas,>=,200"},
        15000,
    ),
    "line": (apart(lines=LINE), 19400),
    "derated line": (apart(lines=LINE) | {"lines-s_max_pu": series("line", 1, 0.5, 0)}, 23800),
    "angle limit": (apart(lines="name,bus0,bus1,x,s_nom,v_ang_max\nline,a,b,50,80,1") | version("1.4.0"), 22655.438),
    "line types": (
        apart(
            lines="name,bus0,bus1,type,length,num_parallel,s_nom\n1,a,b,Al/St 240/40 4-bundle 380.0,90,2,80\n"
            "2,a,b,243-AL1/39-ST1A 110.0,70,1,80"
        ),
        16280.4396,
    ),
    "line with no reactance": (apart(lines="name,bus0,bus1,s_nom\n1,a,b,30"), 25100),
    "phase shift": (apart(lines=LINE, transformers=SHIFTER) | version("1.4.0"), 15537.0478),
    "phase shift, once unused": (apart(lines=LINE, transformers=SHIFTER), 16933.5684),
    "transformer type": (
        apart(lines=LINE, transformers="name,bus0,bus1,type,tap_position\nt,a,b,160 MVA 380/110 kV,3"),
        16070.533,
    ),
    "lossy link": (apart(links="name,bus0,bus1,p_nom,efficiency,marginal_cost\nl,a,b,100,0.9,2"), 19500),
    "link backwards": (
        apart(links="name,bus0,bus1,p_nom,p_min_pu,efficiency,marginal_cost\nl,b,a,100,-1,0.9,2"),
        16200,
    ),
    "buses that nothing joins": (apart(), 29000),
}


@pytest.mark.parametrize("name", COSTS)
def test_the_cost_is_pypsas(tmp_path, name):
    changes, cost = COSTS[name]
    result = eld.solve(export(tmp_path, changes))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(cost, rel=1e-7)


def test_results_are_not_opened_and_the_users_own_attributes_are_noted(tmp_path):
    changes = with_coal(owner="town") | {"generators-p": '"broken', "buses-marginal_price": "\0"}
    case = eld.load_case(export(tmp_path, changes))
    assert "generators.owner" in " ".join(case.notes)
    assert eld.solve(case).cost == pytest.approx(BASE_COST)


def test_a_network_keeps_its_cost_when_it_is_saved(tmp_path):
    changes = COSTS["phase shift"][0] | COSTS["limit on a carrier"][0] | COSTS["store"][0] | COSTS["inflow"][0]
    case = eld.load_case(export(tmp_path, changes))
    case.save(tmp_path / "saved.xlsx")
    assert eld.solve(tmp_path / "saved.xlsx").cost == pytest.approx(eld.solve(case).cost)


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
    result = eld.solve(export(tmp_path, changes))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))


def test_only_extendable_units_take_their_optimised_capacity(tmp_path):
    case = eld.load_case(export(tmp_path, generators("p_nom_extendable,p_nom_opt", "False,1", "True,300", "False,1")))
    assert any("p_nom_opt" in note and "coal" in note for note in case.notes)
    assert eld.solve(case).cost == pytest.approx(20 * (30 + 260 + 160))


def test_a_static_p_set_of_an_older_version_fixes_nothing(tmp_path):
    changes = COSTS["older layout"][0] | generators("p_set", 0, 100, 0)
    assert eld.solve(export(tmp_path, changes)).cost == pytest.approx(2 * BASE_COST)
