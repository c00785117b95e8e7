"""PyPSA exports that are refused."""

import openpyxl
import pytest
from pypsa_folders import HOURS, apart, export, generators, series, snapshots, store, version, with_coal

import eld_dispatch as eld


def link(columns, cells):
    return apart(links=f"name,bus0,bus1,p_nom,{columns}\nl,a,b,100,{cells}")


def constraint(columns, cells):
    return {"global_constraints": f"name,{columns}\ncap,{cells}", "carriers": "name,co2_emissions\ncoal,0.3\ngas,0.2"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generators-ramp_limit_up": series("coal", 0.1, 0.2, 0.1)}, "ramp_limit_up.csv, cell B3"),
        ({"snapshots": snapshots(1, 2, 1)}, "snapshots.csv, cell C3: this snapshot weighs 2"),
        ({"snapshots": snapshots(0, 0, 0)}, "snapshots.csv, cell C2: a snapshot's weighting must be positive"),
        ({"snapshots": ",period,timestep\n0,2030,0"}, "snapshots.csv, cell B1: investment periods"),
        (store("efficiency_store", 1.2), "storage_units.csv, cell D2: charge_efficiency of store 'cell'"),
        (
            generators("p_nom_extendable", False, True, False),
            "generators.csv, cell E3: the capacity of generator 'coal'",
        ),
        (generators("p_set", "", 900, ""), "generators.csv, cell E3: p_set fixes generator 'coal'"),
        (generators("sign", 1, 0, 1), "generators.csv, cell E3: the sign"),
        (generators("active", True, "maybe", True), "generators.csv, cell E3: active must be"),
        (generators("p_min_pu", 0.1, 0, 0), "p_max_pu.csv, cell B3: the greatest output of generator 'wind'"),
        ({"generators-p_max_pu": series("wind", 1, "", 1)}, "p_max_pu.csv, cell B3: expected a finite number"),
        ({"generators-p_max_pu": series("sun", 1, 0, 1)}, "p_max_pu.csv, cell B1: 'sun' is not among the generators"),
        ({"loads-p_set": series("town", 1, 2)}, "loads-p_set.csv: needs a row for each snapshot"),
        ({"loads-p_set": series("town", 1, 2, 3, index=HOURS[::-1])}, "loads-p_set.csv, cell A2: expected snapshot"),
        ({"loads": "name,bus\ntown,x"}, "loads.csv, cell B2: the bus of load 'town'"),
        ({"loads": "name,bus\ntown"}, "loads.csv, row 2: the header has 2 cells"),
        ({"loads": "name;bus\ntown;b"}, "loads.csv: the cells are not parted by commas"),
        (with_coal(committable=True) | {"generators-start_up_cost": series("coal", 9, 9, 7)}, "B4: the start_up_cost"),
        (with_coal(committable=True) | {"generators-p_min_pu": series("coal", 0.1, 0.2, 0)}, "B3: the p_min_pu"),
        (with_coal(committable=True, ramp_limit_down=0.2), "F3: .* begin each run at 0.8 .* ramp_limit_shut_down"),
        (with_coal(committable=True, min_down_time=3, down_time_before=1), "G3: .* both up and down"),
        (with_coal(marginal_cost_quadratic=1) | {"generators-marginal_cost": series("coal", 1, 2, 3)}, "B3: .* beside"),
        (with_coal(maintainable=True), "generators.csv, cell E3: the maintainable of generator 'coal'"),
        (with_coal(inertia=4) | version("2.1.0"), "generators.csv, cell E1: generators.inertia is not an attribute"),
        ({"generators-p_nom": series("coal", 1, 2, 3)}, "generators-p_nom.csv: a p_nom by snapshot"),
        ({"storage_units-marginal_cost-pw": "name,cell"}, "pw.csv: a piecewise marginal_cost"),
        ({"reserves": "name\nspinning"}, "reserves.csv: this is no table of PyPSA's"),
        ({"processes": "name,bus0,bus1\nkiln,b,b"}, "processes.csv, cell A2: process 'kiln'"),
        (store("marginal_cost_storage", 1), "storage_units.csv, cell D2: the marginal_cost_storage"),
        (store("inflow,spill_cost", "5,1"), "storage_units.csv, cell E2: the spill_cost"),
        (store("max_hours", 1) | {"storage_units-state_of_charge_set": series("cell", "", 5, "")}, "set.csv, cell B3"),
        (store("max_hours", 1) | {"storage_units-p_max_pu": series("cell", 1, 0.5, 1)}, "B3: the p_max_pu"),
        ({"stores": "name,bus,e_nom\ns,b,9", "stores-e_max_pu": series("s", 1, 0.5, 1)}, "B3: the e_max_pu"),
        (link("bus2", "a"), "links.csv, cell E2: link 'l' has a bus2"),
        (link("efficiency", 1) | {"links-p_set": series("l", 9, 7, 9)}, "B3: the p_set of link 'l' .* forces a flow"),
        (link("ramp_limit_up", 0.2), "links.csv, cell E2: the ramp_limit_up of link 'l'"),
        (link("delay", 1), "links.csv, cell E2: the delay of link 'l'"),
        (apart(lines="name,bus0,bus1,type\n1,a,b,string"), "lines.csv, cell D2: the type of line '1'"),
        (apart(lines="name,bus0,bus1,x\n1,a,c,1"), "lines.csv, cell C2: the bus1 of line '1', 'c'"),
        (apart(transformers="name,bus0,bus1,x,s_nom,phase_shift_max\nt,a,b,1,9,5"), "F2: the phase_shift_max"),
        (apart(lines="name,bus0,bus1,x,active\n1,a,b,1,True\n2,a,b,1,False"), "E3: line '2' is not active"),
        (constraint("type", "co2_atmosphere"), "global_constraints.csv, cell B2: the type"),
        (constraint("carrier_attribute", "soot"), "global_constraints.csv, cell B2: the carriers have no attribute"),
        (constraint("constant", 9) | {"generators-efficiency": series("gas", 1, 0.5, 1)}, "B3: the efficiency"),
        (constraint("constant", 9) | {"stores": "name,bus,e_nom,carrier\ns,b,9,gas"}, "weighs .* store 's' unequally"),
    ],
)
def test_a_refusal_names_the_file_and_cell(tmp_path, changes, message):
    with pytest.raises(eld.CaseError, match=message):
        eld.load_case(export(tmp_path, changes))


def test_pypsas_workbook_is_not_taken_for_a_plain_fleet(tmp_path):
    workbook = openpyxl.Workbook()
    for name in ("network", "snapshots", "buses", "generators"):
        workbook.create_sheet(name)
    workbook.save(tmp_path / "network.xlsx")
    with pytest.raises(eld.CaseError, match="export_to_excel is not read"):
        eld.load_case(tmp_path / "network.xlsx")
