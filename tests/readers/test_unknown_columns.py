"""Columns and sheets that are not understood: each is refused with a cure, or shown to be left out."""

import re
import shlex

import pytest
from sheets import save

import eld_dispatch as eld

FLEET = {"Unit": ["Ash", "Elm", "Oak"], "Pmin": [50, 30, 80], "Pmax": [260, 180, 400], "Marginal cost": [21, 26, 19]}


def rows(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


@pytest.mark.parametrize(
    ("header", "cells", "meaning", "without"),
    [
        ("Brandstof", [24, 31.5, 22], "fuel_price", ""),
        ("Fuel index", [1.1, 0.9, 1.3], "fuel_price", ""),
        ("Hinta", [2, 2, 2], "fuel_price", ""),
        ("Per hour", [520, 240, 700], "cost_const", ""),
        ("X", [520, 240, 700], "cost_const", ""),
        ("Wartung", [3.1, 2.2, 4], "cost_om", ""),
        ("Turn down", [50, 30, 80], "pmin", "Pmin"),
        ("Plafond (MW)", [260, 180, 400], "pmax", "Pmax"),
        ("Verfügbar", [1, 0, 1], "in_service", ""),
        ("Disponible", ["oui", "non", "oui"], "in_service", ""),
    ],
)
def test_the_true_meaning_is_offered_and_works(tmp_path, header, cells, meaning, without):
    known = {name: own for name, own in FLEET.items() if name != without}
    path = save(tmp_path / "f.csv", rows(known | {header: cells}))
    with pytest.raises(eld.CaseError) as refusal:
        eld.load_case(path)
    offered = [shlex.split(option)[0] for option in re.findall(r"--columns ([^;\n]*)", str(refusal.value))]
    assert f"{header}={meaning}" in offered
    clean = {name.replace("Marginal cost", "cost_linear"): own for name, own in known.items()} | {meaning: cells}
    expected = eld.Case.from_frames(clean, name="f")
    assert eld.load_case(path, columns={header: meaning}) == expected


def test_a_quadratic_that_lacks_its_constant_asks_for_it(tmp_path):
    path = save(tmp_path / "f.csv", rows(FLEET | {"Start value": [520, 240, 700], "cost_quad": [0.01, 0.02, 0.01]}))
    with pytest.raises(eld.CaseError, match="Start value=cost_const"):
        eld.load_case(path)


@pytest.mark.parametrize(
    ("columns", "offer"),
    [
        ({"HR": [9500, 7100, 8000], "Fuel price": [2, 4, 3]}, "HR=heat_linear_per_kwh"),
        ({"HR": [9.5, 7.1, 8], "Fuel price": [2, 4, 3]}, "HR=heat_linear;"),
        ({"Efficiency": [0.4, 0.5, 0.3], "vc_x": [21.5, 26, 19]}, "vc_x=cost_linear"),
    ],
)
def test_a_missing_cost_is_looked_for_under_names_of_other_things(tmp_path, columns, offer):
    limits = {name: own for name, own in FLEET.items() if name != "Marginal cost"}
    with pytest.raises(eld.CaseError, match=offer):
        eld.load_case(save(tmp_path / "f.csv", rows(limits | columns)))


def test_lines_are_a_rule_only_if_they_may_have_limits(tmp_path):
    save(tmp_path / "units.csv", rows(FLEET))
    lines = {"id": ["L1", "L2"], "bus0": ["A", "B"], "bus1": ["B", "C"], "r": [0.01, 0.02], "x": [0.1, 0.2]}
    save(tmp_path / "lines.csv", rows(lines))
    assert eld.load_case(tmp_path).unit_names == ("Ash", "Elm", "Oak")
    save(tmp_path / "lines.csv", rows(lines | {"s": [100, 120]}))
    with pytest.raises(eld.CaseError, match="looks like the branches table"):
        eld.load_case(tmp_path)


def test_among_many_they_are_left_out_as_a_guess(tmp_path):
    extras = {"Owner": list("ABA")} | {name: [710, 820, 930] for name in ("Foo", "Bar", "Baz", "Qux")}
    case = eld.load_case(save(tmp_path / "f.csv", rows(FLEET | extras)))
    assert [entry["header"] for entry in case.reading if not entry["certain"]] == ["Foo", "Bar", "Baz", "Qux"]


def test_a_unit_of_the_kind_peak_is_no_summary(tmp_path):
    columns = {"Duty": ["base", "base", "peak"]} | FLEET | {"Pmin": [50, 30, 40], "Pmax": [260, 180, 220]}
    assert eld.load_case(save(tmp_path / "f.csv", rows(columns))).unit_names == ("Ash", "Elm", "Oak")


def test_the_heat_rate_of_a_free_fuel_decides_no_scale(tmp_path):
    columns = {"Unit": ["Gas", "Sun"], "Pmax": [90, 50], "Heat rate": [9500, 0.8], "Fuel price": [4, 0]}
    assert eld.load_case(save(tmp_path / "f.csv", rows(columns)))._system.curves.cost_linear[0] == 9.5


def test_numbered_switches_are_not_joined_to_the_units(tmp_path):
    fleet = rows({"ID": [1, 2, 3]} | {name: FLEET[name] for name in ("Pmax", "Marginal cost")})
    status = rows({"ID": [1, 2, 3], "Status": [1, 0, 1]})
    with pytest.raises(eld.CaseError, match="Switches"):
        eld.load_case(save(tmp_path / "a.xlsx", {"Plant": fleet, "Switches": status}))
    case = eld.load_case(save(tmp_path / "b.xlsx", {"Plant": fleet, "Unit status": status}))
    assert case._system.units.in_service.tolist() == [True, False, True]
