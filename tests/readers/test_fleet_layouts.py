"""Made-up fleets in the layouts of public data sets, against a merit order that is worked out here."""

import pytest
from sheets import save

import eld_dispatch as eld
from eld_dispatch._components.ramps import Ramps
from eld_dispatch._components.switching.rules import Switching


def merit_order(fixed_cost, fixed_mw, steps, demand):
    """`steps` are (price, MW) above the minimum outputs."""
    cost, short = fixed_cost, demand - fixed_mw
    for price, width in sorted(steps):
        cost += price * min(width, short)
        short -= min(width, short)
    assert short == 0
    return cost


def lines(text):
    return [line.strip().split(",") for line in text.strip().splitlines()]


RTS_HEADER = (
    "GEN UID,Bus ID,Gen ID,Unit Group,Unit Type,Category,Fuel,MW Inj,MVAR Inj,V Setpoint p.u.,PMax MW,PMin MW,"
    "QMax MVAR,QMin MVAR,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,Start Time Cold Hr,Start Time Warm Hr,"
    "Start Time Hot Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,"
    "Non Fuel Shutdown Cost $,FOR,MTTF Hr,MTTR Hr,Scheduled Maint Weeks,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,"
    "Output_pct_2,Output_pct_3,Output_pct_4,HR_avg_0,HR_incr_1,HR_incr_2,HR_incr_3,HR_incr_4,VOM,"
    "Fuel Sulfur Content %,Emissions SO2 Lbs/MMBTU,Emissions NOX Lbs/MMBTU,Emissions Part Lbs/MMBTU,"
    "Emissions CO2 Lbs/MMBTU,Emissions CH4 Lbs/MMBTU,Emissions N2O Lbs/MMBTU,Emissions CO Lbs/MMBTU,"
    "Emissions VOCs Lbs/MMBTU,Damping Ratio,Inertia MJ/MW,Base MVA,Transformer X p.u.,Unit X p.u.,Pump Load MW,"
    "Storage Roundtrip Efficiency"
)
STARTS = "5,-5,4,8,3,12,10,4,900,700,500,40,10,0.02,1900,40,3"
REST = "0.4,0.2,0.5,0.04,160,0.002,0.004,0.1,0.04,1,2.8,240,0.13,0.3,0,85"


def test_rts_gmlc(tmp_path):
    text = f"""{RTS_HEADER}
    7_ST_1,7,1,U200,STEAM,Coal,Coal,150,4,1.02,200,80,{STARTS},2,0.4,0.6,0.8,1,NA,12000,8000,9000,10000,NA,1.5,{REST}
    9_CT_1,9,1,U50,CT,Gas CT,NG,0,4,1.02,50,20,{STARTS},4,0.4,0.6,0.8,1,NA,13000,7000,7500,8000,NA,0,{REST}
    9_HYDRO_2,9,2,U40,HYDRO,Hydro,Hydro,40,1,1,40,0,{STARTS},0,1,0,0,0,NA,3412,0,0,0,NA,0,{REST}
    9_WIND_3,9,3,WIND,WIND,Wind,Wind,0,0,1,60,0,{STARTS},0,0,0,0,0,NA,0,0,0,0,NA,0,{REST}
    9_SYNC_4,9,4,Sync,SYNC_COND,Sync_Cond,Sync_Cond,0,9,1,0,0,{STARTS},0,0,0,0,0,NA,0,0,0,0,NA,0,{REST}"""
    steps = [(17.5, 40), (19.5, 40), (21.5, 40), (28, 10), (30, 10), (32, 10), (0, 100)]
    case = eld.load_case(save(tmp_path / "gen.csv", lines(text)))
    result = eld.solve(case, 335)
    assert (result.status, case.unit_names[1]) == ("optimal", "9_CT_1")
    assert result.cost == pytest.approx(merit_order(80 * 25.5 + 20 * 52, 100, steps, 335))


GENX = """
Resource,Zone,THERM,MUST_RUN,STOR,VRE,New_Build,Existing_Cap_MW,Existing_Cap_MWh,Max_Cap_MW,Max_Cap_MWh,\
Max_Charge_Cap_MW,Min_Cap_MW,Inv_Cost_per_MWyr,Fixed_OM_Cost_per_MWyr,Fixed_OM_Cost_per_MWhyr,Var_OM_Cost_per_MWh,\
Var_OM_Cost_per_MWh_In,Heat_Rate_MMBTU_per_MWh,Fuel,Cap_Size,Start_Cost_per_MW,Start_Fuel_MMBTU_per_MW,Up_Time,\
Down_Time,Ramp_Up_Percentage,Ramp_Dn_Percentage,Min_Power,Self_Disch,Eff_Up,Eff_Down,Reg_Max,Rsv_Max,Reg_Cost,\
Rsv_Cost,region,cluster
east_cc,1,1,0,0,0,0,400,0,-1,-1,-1,0,65000,10000,5,3.5,0.1,7.2,east_NG,200,90,2,6,6,0.6,0.6,0.45,0,1,1,0.2,0.5,1,2,E,1
east_coal,1,1,0,0,0,0,300,0,-1,-1,-1,0,0,40000,0,4,0,10,coal,300,120,9,24,24,0.3,0.3,0.5,0,1,1,0.2,0.5,0,0,E,2
east_wind,1,0,0,0,1,1,120,0,-1,-1,-1,0,97000,43000,0,0.1,0,9.1,None,0,0,0,0,0,1,1,0,0,1,1,0,0,0,0,E,1
"""


def test_genx_with_its_fuels_file(tmp_path):
    save(tmp_path / "Generators_data.csv", lines(GENX))
    fuels = [["Time_Index", "east_NG", "coal", "None"], [0, 0.053, 0.095, 0], [1, 5, 2, 0], [2, 5, 2, 0]]
    save(tmp_path / "Fuels_data.csv", fuels)
    steps = [(39.5, 220), (24, 150), (0.1, 120)]
    expected = merit_order(180 * 39.5 + 150 * 24, 330, steps, 700)
    assert eld.solve(tmp_path, 700).cost == pytest.approx(expected)
    alone = eld.load_case(tmp_path / "Generators_data.csv", fuel_prices=tmp_path / "Fuels_data.csv")
    assert eld.solve(alone, 700).cost == pytest.approx(expected)
    assert Ramps.of(alone._system).ramp_up.tolist() == [240, 90, 120]


def test_nrel_118(tmp_path):
    text = """Generator Name,bus of connection,Max Capacity (MW),Min Stable Level (MW),Heat Rate Base (MMBTU/hr),\
Heat Rate Inc Band 1 (BTU/kWh),Heat Rate Inc Band 2 (BTU/kWh),Load Point Band 1 (MW),Load Point Band 2 (MW),\
VO&M Charge ($/MWh),Start Cost ($),Max Ramp Up (MW/min),Min Up Time (h),Fuel
    CC NG 01,node001,300,100,200,6000,7000,200,300,1,9000,4,2,Natural Gas
    CT Oil 01,node002,60,10,50,9000,,60,,2,500,4,1,Oil"""
    case = eld.load_case(save(tmp_path / "Generators.csv", lines(text)), fuel_prices={"Natural Gas": 5, "Oil": 20})
    expected = merit_order(5 * 800 + 100 + 20 * 140 + 20, 110, [(31, 100), (36, 100), (182, 50)], 330)
    assert eld.solve(case, 330).cost == pytest.approx(expected)


def test_dispa_set(tmp_path):
    text = """Unit,PowerCapacity,Nunits,Zone,Technology,Fuel,Efficiency,MinUpTime,RampUpRate,RampDownRate,StartUpCost,\
NoLoadCost,RampingCost,PartLoadMin,MinEfficiency,StartUpTime,CO2Intensity
    Mill,400,1,BE,COMC,GAS,0.5,3,0.02,0.02,9000,150,0,0.4,0.45,2,0.36
    Quay,200,1,BE,STUR,HRD,0.4,6,0.01,0.01,7000,0,0,0.3,0.35,5,0.9"""
    path = save(tmp_path / "plants.csv", lines(text))
    case = eld.load_case(path, fuel_prices="GAS=30,HRD=12", columns="MinEfficiency=ignore")
    expected = merit_order(150 + 160 * 60 + 60 * 30, 220, [(60, 240), (30, 140)], 450)
    assert eld.solve(case, 450).cost == pytest.approx(expected)
    assert Ramps.of(case._system).ramp_up == pytest.approx([480, 120])


def test_rts_gmlc_starts_burn_fuel(tmp_path):
    unit = f"7_ST_1,7,1,U200,STEAM,Coal,Coal,150,4,1.02,200,80,{STARTS},2,0.4,0.6,0.8,1,NA,12000,8000,9000,10000,NA"
    case = eld.load_case(save(tmp_path / "gen.csv", lines(f"{RTS_HEADER}\n{unit},1.5,{REST}")))._as_read
    system = case.system
    units = Switching.of(system)
    startups = units.startups
    assert (units.min_up_h, units.min_down_h, units.startup_cost, units.shutdown_cost) == (8, 4, 40 + 2 * 500, 10)
    assert (startups.off_h.tolist(), startups.cost.tolist()) == ([10, 12], [40 + 2 * 700, 40 + 2 * 900])
    assert case.commit_doubts == ()


def test_genx_starts_go_by_capacity_and_clusters_are_in_doubt(tmp_path):
    case = eld.load_case(save(tmp_path / "g.csv", lines(GENX)), fuel_prices="east_NG=5,coal=2,None=0")._as_read
    system = case.system
    assert Switching.of(system).startup_cost.tolist() == [400 * (90 + 2 * 5), 300 * (120 + 9 * 2), 0]
    assert ["Cap_Size" in doubt for doubt in case.commit_doubts] == [True]
