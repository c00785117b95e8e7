"""The same two methods, laid out as papers print them."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eld_dispatch as eld
from eld_dispatch._api.preparing import described
from eld_dispatch._readers.papers.reading import read_methods

UNITS = {"unit": [1, 2, 3, 4], "pmin": 0, "pmax": 500, "cost_linear": [8, 9, 10, 11]}
PSO, GA = [400.25, 300.5, 100.125, 49.125], [390.75, 310.0, 99.25, 50.0]
BOTH = {"PSO": (PSO, {"cost": 7448.13, "loss_mw": 0.5}), "GA": (GA, {"cost": 7458.5, "loss_mw": 0.25})}
ONE = {"The dispatch": BOTH["PSO"]}
BARE = {"The dispatch": (PSO, {})}

LAYOUTS = {
    "columns": "Unit,PSO,GA\nP1,400.25,390.75\nP2,300.5,310\nP3,100.125,99.25\nP4,49.125,50\n"
    "Loss (MW),0.5,0.25\nTotal cost ($/h),7448.13,7458.5\nCPU time (s),1.2,3\nMean cost,7500,7600",
    "title and limits": "Table 3. Results, 850 MW\n\nUnit no.,Pmin,Pmax,PSO,GA\n1,0,500,400.25,390.75\n"
    "2,0,500,300.5,310\n"
    '3,0,500,100.125,99.25\n4,0,500,49.125,50\nPloss,,,0.5,0.25\nBest cost,,,"7,448.13",7458.5*\nNA: not available',
    "rows": "Method,Pg1 (MW),Pg2 (MW),Pg3 (MW),Pg4 (MW),PL (MW),Cost ($/hr),Time (s)\n"
    "PSO,400.25,300.5,100.125,49.125,0.5,7448.13,1\nGA,390.75,310,99.25,50,0.25,7458.5,2",
    "rows of numbered units": "Algorithm,1,2,3,4,Loss,Cost\n"
    "PSO,400.25,300.5,100.125,49.125,0.5,7448.13\nGA,390.75,310,99.25,50,0.25,7458.5",
    "folded": "Unit,PSO,GA,Unit,PSO,GA\n1,400.25,390.75,3,100.125,99.25\n2,300.5,310,4,49.125,50\n"
    "Power loss,0.5,0.25,Cost,7448.13,7458.5",
    "folded with a gap": "Output,PSO,GA,,Output,PSO,GA\nG1,400.25,390.75,,G4,49.125,50\nG2,300.5,310,,Losses,0.5,0.25\n"
    "G3,100.125,99.25,,TC,7448.13,7458.5",
    "rows folded": "Method,P1,P2,P3\nPSO,400.25,300.5,100.125\nGA,390.75,310,99.25\n"
    "Method,P4,Loss,Cost\nPSO,49.125,0.5,7448.13\nGA,50,0.25,7458.5",
    "stacked": "Unit,PSO\nP1,400.25\nP2,300.5\nP3,100.125\nP4,49.125\nLoss,0.5\nCost,7448.13\n\n"
    "Unit,GA\nP1,390.75\nP2,310\nP3,99.25\nP4,50\nLoss,0.25\nCost,7458.5",
    "fuels": "Unit,PSO,,GA,\n,Fuel,P (MW),Fuel,P (MW)\n1,1,400.25,2,390.75\n2,2,300.5,1,310\n3,3,100.125,3,99.25\n"
    "4,1,49.125,1,50\nLoss,,0.5,,0.25\nCost,7448.13,,7458.5,",
    "costs by unit": "Unit,PSO,,GA,\n,P (MW),Cost ($/h),P (MW),Cost ($/h)\n1,400.25,1,390.75,1\n2,300.5,1,310,1\n"
    "3,100.125,1,99.25,1\n4,49.125,1,50,1\nTotal,,7448.13,,7458.5\nLoss,0.5,,0.25,",
    "rows under two headers": "Load,Method,Output (MW),,,,Loss,Cost,\n,,G1,G2,G3,G4,(MW),Best,Mean\n"
    "850,PSO,400.25,300.5,100.125,49.125,0.5,7448.13,8000\n,GA,390.75,310,99.25,50,0.25,7458.5,8000",
    "rows from a PDF": "Method P1 P2 P3 P4 Power loss Total cost ($/h)\nPSO 400.25 300.5 100.125 49.125 0.5 7448.13\n"
    "GA 390.75 310 99.25 50 0.25 7458.5",
    "figures first": ",PSO,GA\nCost,7448.13,7458.5\nLoss,0.5,0.25\nP1,400.25,390.75\n"
    "P2,300.5,310\nP3,100.125,99.25\nP4,49.125,50",
    "decimal commas": "Unit;PSO;GA\nP 1;400,25;390,75\nP 2;300,5;310\nP 3;100,125;99,25\nP 4;49,125;50\n"
    "Loss;0,5;0,25\nCost;7448,13;7458,5",
    "from a PDF": "Unit power output PSO GA\nP1 (MW) 400.25 390.75\nP2 (MW) 300.5 310\nP3 (MW) 100.125 99.25\n"
    "P4 (MW) 49.125 50\nTransmission line loss (MW) 0.5 0.25\nTotal generation cost ($/h) 7448.13 7458.5",
    "folded from a PDF": "Unit PSO GA Unit PSO GA\n1 400.25 390.75 3 100.125 99.25\n2 300.5 310 4 49.125 50\n"
    "Power loss 0.5 0.25\nTotal cost ($/h) 7448.13 7458.5",
    "spaced unit numbers": "Output PSO GA\nUnit 1 400.25 390.75\nUnit 2 300.5 310\nUnit 3 100.125 99.25\n"
    "Unit 4 49.125 50\nPower loss 0.5 0.25\nTotal cost 7448.13 7458.5",
    "aligned rows": "Method   P1      P2     P3       P4      Loss  Total cost\n"
    "PSO      400.25  300.5  100.125  49.125  0.5   7448.13\n"
    "GA       390.75  310    99.25    50      0.25  7458.5",
    "Markdown": "| Unit | PSO | GA |\n|---|---:|---:|\n| P₁ | 400.25 | 390.75 |\n| P₂ | 300.5 | 310 |\n"
    "| P₃ | 100.125 | 99.25 |\n| P₄ | 49.125 | 50 |\n| Loss | 0.5 | 0.25 |\n| Cost | **7448.13** | 7458.5 |",
    "LaTeX": r"""\begin{tabular}{lrr} \toprule
Unit & PSO \cite{a} & GA \\ \midrule
$P_1$ (MW) & 400.25 & 390.75 \\ $P_{2}$ & 300.5 & 310 \\ $P_{G3}$ & 100.125 & 99.25 \\ $P_4$ & 49.125 & 50 \\ \hline
$P_\mathrm{loss}$ & 0.5 & 0.25 \\ Cost (\$/h) & \textbf{7448.13} & 7458.5 \\ \bottomrule
\end{tabular}""",
    "labels last": "PSO,GA,Unit\n400.25,390.75,1\n300.5,310,2\n100.125,99.25,3\n49.125,50,4\n"
    "0.5,0.25,Loss\n7448.13,7458.5,Cost",
    "names last": "x1,x2,x3,x4,Loss,Fitness,Method\n400.25,300.5,100.125,49.125,0.5,7448.13,PSO\n"
    "390.75,310,99.25,50,0.25,7458.5,GA",
    "one header for all": ",PSO,GA\nUnit,P (MW),P (MW)\n1,400.25,390.75\n2,300.5,310\n3,100.125,99.25\n4,49.125,50\n"
    "Loss,0.5,0.25\nCost,7448.13,7458.5",
    "settings first": "Unit,PSO,GA\nPopulation,30,40\n1.,400.25,390.75\n2.,300.5,310\n3.,100.125,99.25\n4.,49.125,50\n"
    "Loss,0.5,0.25\nObjective function,7448.13^a,7458.5",
    "other figures": "Unit,PSO,GA\nUnit 1 output,400.25,390.75\nOutput of unit 2,300.5,310\nNo. 3,100.125,99.25\n"
    "P4,49.125,50\nLoss,0.5,0.25\nCost,7448.13,7458.5\nLoss (%),0.06,0.03\nPL (p.u.),0.005,0.0025\n"
    "Loss cost ($/h),4.1,2.2\nCost of unit 1,3202.0,3126.0\nObjective ($/h),9000.5,9100.5",
    "scaled": "Unit,PSO,GA\nP1 (kW),400250,390750\nP2 (kW),300500,310000\nP3 (kW),100125,99250\nP4 (kW),49125,50000\n"
    "Loss (kW),500,250\nCost (×10³ $/h),7.44813,7.4585",
}
SINGLES = {
    "Unit,Output (MW),Unit,Output (MW)\n1,400.25,3,100.125\n2,300.5,4,49.125\nLoss,0.5,,\nCost,,,7448.13": ONE,
    "P1,400.25,P3,100.125\nP2,300.5,P4,49.125\nLoss,0.5,Cost,7448.13": ONE,
    "P1 400.25 P3 100.125\nP2 300.5 P4 49.125\nLoss 0.5 Cost 7448.13": ONE,
    "Unit,1,2\nOutput,400.25,300.5\nUnit,3,4\nOutput,100.125,49.125": BARE,
    "unit,p_mw\n1,400.25\n2,300.5\n3,100.125\n4,49.125\nLoss,0.5\nCost,7448.13": ONE,
    "P1,P2,P3,P4,Loss,Cost\n400.25,300.5,100.125,49.125,0.5,7448.13": ONE,
    "P2 = 300.5 MW, P1 = 400.25 MW\nP3=100.125; P4=49.125\nLoss = 0.5\nTotal cost = 7,448.13 $/h": ONE,
    "400.25 300.5 100.125 49.125": BARE,
    "400.25,300.5,100.125,49.125\n": BARE,
    "x = [400.25, 300.5, ...\n100.125, 49.125];": BARE,
    "400,25; 300,5; 100,125; 49,125": BARE,
    "400.25\n300.5\n100.125\n49.125": BARE,
    "Output\n400.25\n300.5\n100.125\n49.125": BARE,
}
HEAD = "Unit,PSO,GA\nP1,400,390\nP2,300,310\nP3,100,100\n"
REFUSALS = {
    HEAD: "no output for PSO of the case's unit 4",
    HEAD + "P4,50,50\nP5,1,1": "cell B6: the case has no unit 'P5'",
    HEAD + "P4,50,50\nH4 (MWth),40,40": "no unit 'H4",
    HEAD + "P4,50,50\nWind power,40,40": "no unit 'Wind",
    HEAD + "P4,50,50\nP4,50,50": "second output",
    HEAD + "P4,50,": "cell C5: the output of P4 for GA is empty",
    HEAD + "P4,50,5O": "cell C5.*not a finite number",
    HEAD + "P4,50,50\nCost,7450,about 7460": "cell C6.*not a finite number",
    HEAD + "P4,50,50\nDemand,850,700": "--demand 700",
    HEAD + "P4 (p.u.),0.5,0.5": "per unit",
    HEAD.replace("PSO,GA", "1,2") + "P4,50,50": "--methods",
    HEAD.replace("PSO,GA", "Hour 1,Hour 2") + "P4,50,50": "--methods",
    HEAD.replace("PSO,GA", "PD = 850 MW,PD = 700 MW") + "P4,50,50": "--methods",
    "Hour,P1,P2,P3,P4\npeak,400,300,100,50\nnight,390,310,100,50": "--methods",
    "P1,P2,P3,P4\n400,300,100,50\n390,310,100,50": "--methods",
    "400 300 100 50\n390 310 100 50": "--methods",
    "400 300 100 50 7450": "5 numbers, and the case has 4 units",
    "Unit Lambda iteration Our PSO\nP1 400 390\nP2 300 310\nP3 100 100\nP4 50 50": "--methods",
    HEAD.replace("P1,400", "Pl?x,400.5") + "P4,50,50": "no output for PSO of the case's unit 1",
    "1 400\n2 450": "unit 3, 4",
    "Unit,P (MW),P (MW)\n1,400,390\n2,300,310\n3,100,100\n4,50,50": "--methods",
    "400.5,P1,100.5,P3\n300.5,P2,48.5,P4": "no output",
}


@pytest.fixture(scope="module")
def system():
    return described(eld.Case.from_frames(UNITS, demand=850))


def read(source, system, **options):
    return {
        own.name: (
            pytest.approx(own.given.schedule.output_mw[0].tolist()),
            pytest.approx({printed.figure: printed.value for printed in own.printed}),
        )
        for own in read_methods(source, system, **options)
    }


def saved(text, folder):
    (folder / "table.txt").write_text(text, encoding="utf-8")
    return folder / "table.txt"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_two_methods(layout, system, tmp_path):
    assert read(saved(LAYOUTS[layout], tmp_path), system) == BOTH


@pytest.mark.parametrize("text", SINGLES)
def test_one_dispatch(text, system, tmp_path):
    assert read(saved(text, tmp_path), system) == SINGLES[text]


@pytest.mark.parametrize("text", REFUSALS)
def test_refusals(text, system, tmp_path):
    with pytest.raises(eld.CaseError, match=REFUSALS[text]):
        read_methods(saved(text, tmp_path), system)


@pytest.mark.parametrize("text", [text for text, cure in REFUSALS.items() if cure == "--methods"])
def test_the_cure_works(text, system, tmp_path):
    methods = read_methods(saved(text, tmp_path), system, as_methods=True)
    assert [own.given.schedule.output_mw[0, 0] for own in methods] == [400, 390]


def test_a_workbook_and_a_frame(system, tmp_path):
    frame = pd.DataFrame({name: [*mw, *claims.values()] for name, (mw, claims) in BOTH.items()})
    frame.index = ["P1", "P2", "P3", "P4", "Cost", "Loss"]
    frame.to_excel(tmp_path / "table.xlsx")
    for source in (tmp_path / "table.xlsx", frame, frame.T):
        assert read(source, system, as_methods=True) == BOTH


def test_a_method_may_go_by_a_citation(system, tmp_path):
    assert list(read(saved(LAYOUTS["columns"].replace("PSO,GA", "[12],Optimal"), tmp_path), system)) == [
        "[12]",
        "Optimal",
    ]


def test_a_schedule_stays_a_schedule(tmp_path):
    case = eld.Case.from_frames(UNITS, demand=[850, 850])
    result = eld.check(case, saved("unit,1,2\n1,400,390\n2,300,310\n3,100,100\n4,50,50", tmp_path))
    assert result.cost == pytest.approx(7450 + 7460)
    with pytest.raises(eld.CaseError, match="holds one period"):
        eld.check_table(case, tmp_path / "table.txt")


def test_numbered_labels_for_named_units(units, tmp_path):
    [first, _] = read_methods(saved(HEAD, tmp_path), described(eld.Case.from_frames(units, demand=800)))
    assert first.given.schedule.output_mw.tolist() == [[400, 300, 100]]
    assert "North, River, Peaker" in first.system.notes[-1]


@settings(max_examples=40)
@given(st.data(), st.integers(2, 4), st.integers(1, 3), st.sampled_from(["{}", "P{}", "Pg{} (MW)"]), st.booleans())
def test_any_folding(data, count, blocks, spelling, is_turned):
    """Outputs that are small whole numbers look like the units' own numbers."""
    units = {"unit": range(1, 7), "pmin": 0, "pmax": 9, "cost_linear": 1}
    outputs = {
        f"Rival {name}": data.draw(st.lists(st.integers(1, 8), min_size=6, max_size=6)) for name in "ABCD"[:count]
    }
    rows = [["Unit", *outputs] * blocks] + [[] for _ in range(6 // blocks)]
    for unit in range(6):
        rows[1 + unit % (6 // blocks)] += [spelling.format(unit + 1), *(own[unit] for own in outputs.values())]
    rows = list(zip(*rows, strict=True)) if is_turned else rows
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    found = read(frame, described(eld.Case.from_frames(units, demand=20)), as_methods=True)
    assert found == {name: (own, {}) for name, own in outputs.items()}
