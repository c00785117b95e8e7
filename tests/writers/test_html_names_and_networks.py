"""What a page calls its units, and its tables of a network."""

import html
import re

import numpy as np
import pandapower
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eld_dispatch as eld
from eld_dispatch._writers.html.figures.names import short_names


def tables_of(result, tmp_path):
    """By title, and then by header."""
    result.to_html(tmp_path / "page.html")
    page, tables = (tmp_path / "page.html").read_text(encoding="utf-8"), {}
    for title, table in re.findall(r"<summary><h2>(.*?)</h2>.*?<table>(.*?)</table>", page, re.DOTALL):
        rows = [map(html.unescape, re.findall(r"<t[hd]\b.*?>(.*?)</t", row)) for row in table.split("<tr>")[1:]]
        tables[title] = {header: cells for header, *cells in zip(*rows, strict=True)}
    return tables


def test_a_shortened_name_means_one_unit_in_all_charts():
    names = [f"Riverside combined cycle, block {block}, gas turbine and boiler" for block in (1, 2, 3)]
    fleet = {"unit": names, "pmin": 0, "pmax": [50, 100, 300], "cost_linear": [90, 10, 20]}
    result = eld.solve(eld.Case.from_frames(fleet, [350, 380]), method="exact")
    in_order = list(result.plot("output").data[0].x)
    assert all(f"block {block}" in label and len(label) < 27 for block, label in enumerate(in_order, 1))
    # The stack has the largest first, and leaves out the unit that makes nothing.
    layers = {layer.name: list(layer.y) for layer in result.plot("schedule").data[:-1]}
    assert layers == {in_order[2]: pytest.approx([250, 280]), in_order[1]: pytest.approx([100, 100])}
    assert [button.label for button in result.plot("cost_curves").layout.updatemenus[0].buttons] == in_order


@given(st.lists(st.lists(st.sampled_from(["a" * 13, "a", "b", "…"]), max_size=9).map("".join), unique=True))
def test_short_names_differ_whatever_the_order(names):
    short = short_names(names)
    assert len(set(short.values())) == len(names)
    assert short == short_names(reversed(names))


@pytest.fixture(scope="module")
def two_towns():
    """Without the strong line, the weak one can bring only 60 MW of the cheap power."""
    net = pandapower.create_empty_network()
    hill, port = (pandapower.create_bus(net, 110, name=name) for name in ("Hill", "<b>Port"))
    for name, limit_mw in (("Strong", 500), ("Weak", 60)):
        limit_ka = limit_mw / (110 * np.sqrt(3))
        pandapower.create_line_from_parameters(net, hill, port, 1, 0, 1, 0, limit_ka, name, max_loading_percent=100)
    cheap = pandapower.create_ext_grid(net, hill, min_p_mw=0, max_p_mw=200)
    dear = pandapower.create_gen(net, port, 0, min_p_mw=0, max_p_mw=200, controllable=True)
    pandapower.create_poly_cost(net, cheap, "ext_grid", 10)
    pandapower.create_poly_cost(net, dear, "gen", 30)
    pandapower.create_load(net, port, 100)
    return eld.from_pandapower(net)


def test_the_branch_that_binds_after_an_outage_is_marked(two_towns, tmp_path):
    result = eld.solve(two_towns, secure=True, no_losses=True, method="exact")
    tables = tables_of(result, tmp_path)
    assert tables["Buses"]["Name"] == ["Hill", "<b>Port"]
    assert tables["Buses"]["Price (EUR/MWh)"] == ["10.0000", "30.0000"]
    branches = tables["Branches"]
    assert branches["Name"] == ["Weak", "Strong"]
    assert branches["Binding limit"] == ["after the outage of line 0", ""]
    assert (branches["To bus"][0], branches["Loading (%)"][0]) == ("1 (<b>Port)", "50.0%")
    bars = {bar.name: list(bar.y) for bar in result.plot("branches").data}
    assert bars == {"Binds after an outage": ["line 1"], "Within its limit": ["line 0"]}
    assert list(result.plot("bus_prices").data[0].x) == ["0 (Hill)", "1 (&lt;b&gt;Port)"]


def test_a_schedule_on_a_network_has_a_row_for_each_bus_branch_and_period(two_towns, tmp_path):
    tables = tables_of(eld.solve(two_towns, demand=[40, 150, 100], no_losses=True, method="exact"), tmp_path)
    assert tables["Periods"]["Cost (EUR)"] == ["400.00", "2,100.00", "1,000.00"]
    buses, branches = tables["Buses"], tables["Branches"]
    assert buses["Generation (MWh)"] == ["260.0", "30.0"]
    assert (buses["Lowest price (EUR/MWh)"][1], buses["Highest price (EUR/MWh)"][1]) == ("10.0000", "30.0000")
    weak = [branches[header][0] for header in ("Name", "Binding limit", "Binds (h)", "Most loaded in", "DC flow (MW)")]
    assert weak == ["Weak", "rating", "1", "2", "60.000"]


def test_a_large_fleet_has_every_unit_to_search(units, tmp_path, monkeypatch):
    monkeypatch.setattr("eld_dispatch._writers.html.page._MOST_ROWS", 2)
    tables = tables_of(eld.solve(eld.Case.from_frames(units, [300, 400, 500]), method="exact"), tmp_path)
    assert (tables["Units"]["Unit"], tables["Periods"]["Period"]) == (units["unit"], ["1", "2"])
