"""A marginal price is the cost of the next MW, or of the last where no more can be served."""

import numpy as np
import pandapower as pp
import pytest
from grids import least_cost, random_grid, save_grid
from reference import loss_terms
from schedules import convex_tables, seeds, solve_tables, with_more_demand

import eld_dispatch as eld

STEP_MW = 0.001
FEATURES = {
    "ties": {"ramps": False, "linear": True},
    "losses": {"ramps": False, "losses": True},
    "ramps": {},
    "ramps and ties": {"linear": True},
    "reserve": {"ramps": False, "reserve": True},
    "ramps, reserve and ties": {"reserve": True, "linear": True},
    "ramps, reserve and losses": {"reserve": True, "losses": True},
}


def finite_difference(tables, period, cost):
    for step in (STEP_MW, -STEP_MW):
        moved = solve_tables(with_more_demand(tables, period, step), gap=1e-9)
        if moved.status != "infeasible":
            return (moved.cost - cost) / step
    return np.nan


@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize("seed", seeds(3))
def test_each_periods_price(seed, features):
    """In the first period, the units can meet the demand with every one at a limit."""
    tables = convex_tables(seed, 3, 4, **FEATURES[features])
    result = solve_tables(tables, gap=1e-9)
    expected = [finite_difference(tables, period, result.cost) for period in range(4)]
    assert result.to_dict()["price_kind"] == "marginal"
    assert result.periods.marginal_price.to_numpy(float) == pytest.approx(expected, rel=1e-3, abs=5e-3, nan_ok=True)


@pytest.mark.parametrize("limit", ["pmin", "pmax"])
@pytest.mark.parametrize("seed", seeds(4))
def test_with_losses_and_the_whole_fleet_at_one_limit(seed, limit):
    tables = convex_tables(seed, 3, 1, ramps=False, losses=True)
    output = tables["units"][limit].to_numpy()
    tables["demand"]["demand_mw"] = output.sum() - output @ loss_terms(tables)[0] @ output
    result = solve_tables(tables, gap=1e-9)
    assert result.periods.marginal_price[0] == pytest.approx(finite_difference(tables, 0, result.cost), rel=1e-3)


def test_bus_prices_where_a_unit_and_a_branch_reach_their_limits_together():
    """The cheap units serve the load exactly, so the next MW comes from the grid, except behind the transformer."""
    net = pp.create_empty_network()
    grid, town = pp.create_buses(net, 2, 110)
    farm = pp.create_bus(net, 20)
    pp.create_line_from_parameters(net, grid, town, 10, 0.06, 0.4, 9, 1.0)
    pp.create_transformer(net, town, farm, "25 MVA 110/20 kV", max_loading_percent=80)
    pp.create_load(net, town, 100)
    pp.create_poly_cost(net, pp.create_ext_grid(net, grid, min_p_mw=0, max_p_mw=300), "ext_grid", 30)
    pp.create_poly_cost(net, pp.create_gen(net, town, 0, min_p_mw=0, max_p_mw=80), "gen", 10)
    pp.create_poly_cost(net, pp.create_sgen(net, farm, 0, controllable=True, min_p_mw=0, max_p_mw=40), "sgen", 1)
    result = eld.solve(eld.from_pandapower(net), method="exact", no_losses=True)
    assert list(result.buses.marginal_price) == pytest.approx([30, 30, 1], abs=1e-4)


def triangle(folder, loads, prices, lines):
    """Equal reactances. `lines` has each one's ends and rating."""
    ends, rating = np.array([line[:2] for line in lines]), np.array([line[2] for line in lines], float)
    grid = {"ends": ends, "x": np.full(3, 0.1), "shift": np.zeros(3), "rating": rating, "load": np.array(loads, float)}
    grid |= {"at": np.arange(len(prices)), "pmax": np.full(len(prices), 300.0), "price": np.array(prices, float)}
    return save_grid(grid, folder / "grid.m")


def test_no_bus_is_priced_above_unserved_load(tmp_path):
    """Serving a MW at the second bus would shed two at the third, so that MW is shed instead."""
    path = triangle(tmp_path, [0, 30, 100], [10], [(0, 1, 20), (0, 2, 999), (2, 1, 999)])
    result = eld.solve(path, no_losses=True, unserved_price=500)
    assert list(result.buses.marginal_price) == pytest.approx([10, 500, 500], abs=1e-3)


def test_a_bus_between_two_outages_that_tie(tmp_path):
    path = triangle(tmp_path, [0, 60, 0], [10, 20], [(2, 1, 100), (0, 2, 100), (0, 1, 40)])
    result = eld.solve(path, no_losses=True, secure=True)
    assert list(result.buses.marginal_price) == pytest.approx([10, 20, 20], abs=1e-3)


@pytest.mark.parametrize("emergency_rating", [None, 1.0])
@pytest.mark.parametrize("seed", seeds(3))
def test_each_bus_price_with_unserved_load(seed, emergency_rating, tmp_path):
    """Round numbers and buses without load make many ties. In the reference, a unit at each bus sheds its load."""
    grid, random = random_grid(seed, 6, tightness=4), np.random.default_rng(seed)
    grid |= {"x": np.full(len(grid["x"]), 0.1), "shift": 0 * grid["shift"], "rating": grid["rating"].round(-1)}
    grid["load"] = random.choice([0.0, 0.0, 20.0, 60.0], 6) + 20 * np.eye(6)[5]

    def cost_with(load_mw):
        shedding = {"at": np.arange(6), "pmax": load_mw, "price": np.full(6, 500)}
        units = {name: np.append(grid[name], values) for name, values in shedding.items()}
        return least_cost(grid | units | {"load": load_mw}, emergency_rating)

    expected = [(cost_with(grid["load"] + STEP_MW * more) - cost_with(grid["load"])) / STEP_MW for more in np.eye(6)]
    options = {"secure": bool(emergency_rating), "no_losses": True, "unserved_price": 500, "method": "exact"}
    result = eld.solve(save_grid(grid, tmp_path / "grid.m"), **options)
    assert list(result.buses.marginal_price) == pytest.approx(expected, abs=0.01)
