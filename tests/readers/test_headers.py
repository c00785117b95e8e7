import pytest
from reference import frames
from sheets import HEADER, ROWS, assert_is_the_fleet, save

import eld_dispatch as eld
from eld_dispatch._readers.meaning.equations import parse_curve
from eld_dispatch._readers.meaning.headers import read_header

MEANINGS = {
    "pmin": [
        "PMIN",
        "P_min [MW]",
        "Pg,min",
        "Pₘᵢₙ",
        "P(min)",
        "min_p_mw",
        "Minimum Generation (MW)",
        "Lower limit",
        "pmin_kw",
        "P_i^min",
        "Min. output in MW",
    ],
    "pmax": ["P max", "max_p_mw", "Capacity (MW)", "Max. Power / MW", "Upper bound", "p_nom"],
    "cost_const": ["cp0_eur", "No-Load Cost ($/h)", "Fixed cost", "Constant term"],
    "cost_linear": ["cp1_eur_per_mw", "Marginal cost", "Cost ($/MWh)", "Linear coefficient", "b (×P)"],
    "cost_quad": ["cp2_eur_per_mw2", "Quadratic Cost Coefficient", "heat_quad", "coefficient of P^2"],
    "ramp_up": ["UR", "Ramp-up limit (MW/h)", "RampUp", "UR_i"],
    "ramp_down": ["DR (MW/h)", "Ramp down rate"],
    "p_prev": ["P0", "Initial output (MW)"],
    "in_service": ["GEN_STATUS", "In service"],
    "letter": ["α", "a_i", "c₂", "Coefficient b", "Beta ($/MWh)", "Cost_a"],
    "": [
        "Q_min",
        "Qmax",
        "MinUpTime",
        "Minimum-up",
        "Min down",
        "min_q_mvar",
        "Vmin",
        "Max (MVAr)",
        "Min (h)",
        "Startup cost ($)",
        "Min up (h)",
        "RAMP_Q",
        "Capacity factor",
        "Emin",
    ],
}


@pytest.mark.parametrize(("text", "role"), [(text, role) for role, texts in MEANINGS.items() for text in texts])
def test_meanings(text, role):
    assert read_header(text).role == role


def test_units_are_converted(tmp_path):
    header = ["Unit", "Pmin (kW)", "Pmax [GW]", "a (k$/h)", "b (ct/kWh)", "c ($/kW²h)"]
    rows = [[name, low * 1e3, high / 1e3, a / 1e3, b / 10, c / 1e6] for name, low, high, a, b, c in ROWS]
    assert_is_the_fleet(eld.load_case(save(tmp_path / "f.csv", [header, *rows])))


@pytest.mark.parametrize(
    "name",
    [
        "3unit",
        "38unit",
        "3unit_valve",
        "13unit",
        "40unit",
        "6unit",
        "15unit",
        "140unit",
        "10unit_emission",
        "5unit_day",
        "10unit_day",
    ],
)
@pytest.mark.parametrize("letters", ["abcef", "cbade", "cabef"])
def test_the_standard_systems_in_letters(name, letters):
    units = frames(name)["units"]
    lettered = units.rename(columns=dict(zip([*HEADER[3:], "valve_amp", "valve_freq"], letters, strict=True)))
    assert eld.Case.from_frames(lettered) == eld.Case.from_frames(units)


@pytest.mark.parametrize(
    "formula", ["F(P) = a·P² + b·P + c", "Cost is a_i P_i^2 + b_i P_i + c_i, in $/h", "C = c + b*P + a*P**2"]
)
def test_a_formula_decides_where_the_numbers_do_not(tmp_path, formula):
    rows = [[formula], ["Unit", "Pmin", "Pmax", "a", "b", "c"], ["G", 1, 4.5, 410, 740, 61], ["H", 1, 4, 230, 910, 88]]
    assert eld.load_case(save(tmp_path / "f.xlsx", rows))._system.curves.cost_quad.tolist() == [410, 230]


def test_d_e_f_as_an_emission_curve_are_not_valve_points(tmp_path):
    rows = [[*row, 0.00419, 0.32767, 13.859] for row in ROWS]
    case = eld.load_case(save(tmp_path / "f.csv", [[*HEADER[:3], *"abcdef"], *rows]))
    assert_is_the_fleet(case)
    assert "Unused columns: d, e, f." in case.notes
    header = [*HEADER[:3], *"abc", "d (kg/MW²h)", "e (kg/MWh)", "f (kg/h)"]
    assert eld.load_case(save(tmp_path / "f.csv", [header, *rows]))._system.emission.const[0] == 13.859


@pytest.mark.parametrize(
    ("header", "extra", "advice"),
    [
        ([*HEADER, "P max (winter)"], [500], "=ignore"),
        ([*HEADER, "d", "e"], [5000, 40], "valve_amp"),
        ([*HEADER, "cubic"], [1e-6], "not modelled"),
        (["Unit", "Pmin (×100)", *HEADER[2:]], [], "does not fit"),
        ([*HEADER[:3], "a", "b", "c", "alpha", "beta", "gamma"], [300, 9, 0.004], "--coefficients"),
    ],
)
def test_ambiguous_columns_name_the_option(tmp_path, header, extra, advice):
    with pytest.raises(eld.CaseError, match=advice):
        eld.load_case(save(tmp_path / "f.csv", [header, *([*row, *extra] for row in ROWS)]))


def test_zones_typed_in_the_units_table(tmp_path):
    rows = [
        [*HEADER, "Prohibited zones (MW)"],
        [*ROWS[0], "[210 240] [350, 380]"],
        [*ROWS[1], "90-110"],
        [*ROWS[2], "-"],
        ROWS[3],
    ]
    zones = eld.load_case(save(tmp_path / "f.xlsx", rows))._system.zones
    assert (zones.unit.tolist(), zones.low.tolist(), zones.high.tolist()) == (
        [0, 0, 1],
        [210, 350, 90],
        [240, 380, 110],
    )


def test_curves_are_parsed_or_refused():
    assert parse_curve("F1 = 6.1e-3*P1² - 7,4 P1 + 410") == {
        "cost_quad": 0.0061,
        "cost_linear": -7.4,
        "cost_const": 410,
    }
    assert parse_curve("5 + 2P + |300 sin(0.03 (Pmin − P))|")["valve_freq"] == 0.03
    assert not any(map(parse_curve, ["1 + 2P + 3P^3", "2P + 3P", "__import__('os')", "1,200 + 7P", "1 + 2P +"]))
