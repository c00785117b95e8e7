"""A bus price is the cost of the next MW there, by finite differences."""

import numpy as np
import pytest

import eld_dispatch as eld

STEP_MW = 0.01


def solve(net, **options):
    return eld.solve(eld.from_pandapower(net), method="exact", gap=1e-9, **options)


def cost_per_mw(net, step_mw, **options):
    """Of this step in each load in turn. NaN where it cannot be served."""
    cost, slopes = solve(net, **options).cost, []
    for load, load_mw in net.load.p_mw.copy().items():
        net.load.loc[load, "p_mw"] = load_mw + step_mw
        stepped = solve(net, **options).cost
        net.load.loc[load, "p_mw"] = load_mw
        slopes.append(np.nan if stepped is None else (stepped - cost) / step_mw)
    return np.array(slopes)


def prices_at_loads(net, **options):
    return solve(net, **options).buses.set_index("bus").marginal_price[net.load.bus].to_numpy()


def ring_with_ties(peer, seed):
    """Linear costs, with limits and ratings that the optimum just reaches, so that the duals are not unique."""
    random = np.random.default_rng(seed)
    net = peer("create_empty_network")
    buses = peer("create_buses", net, 4, 110)
    peer("create_lines", net, buses, np.roll(buses, 1), random.uniform(5, 20, 4), "243-AL1/39-ST1A 110.0")
    peer("create_loads", net, buses, random.uniform(10, 30, 4))
    peer("create_poly_cost", net, peer("create_ext_grid", net, 0, min_p_mw=0, max_p_mw=300), "ext_grid", 90)
    for bus in buses:
        gen = peer("create_gen", net, bus, 0, min_p_mw=0, max_p_mw=random.uniform(35, 60))
        peer("create_poly_cost", net, gen, "gen", random.uniform(10, 50))
    peer("rundcpp", flow := solve(net, no_losses=True).to_pandapower())
    if seed % 3 != 0:
        busiest = flow.res_line.loading_percent.nlargest(seed % 3)
        net.line.loc[busiest.index, "max_loading_percent"] = busiest
    if seed % 2 == 0 or seed % 3 == 0:
        net.gen["max_p_mw"] = flow.gen.p_mw.where(flow.gen.p_mw > 0, net.gen.max_p_mw)
    return net


@pytest.mark.parametrize("seed", range(3))
def test_at_a_tie_the_price_is_that_of_the_next_mw(peer, seed):
    net = ring_with_ties(peer, seed)
    next_mw, last_mw = (cost_per_mw(net, step_mw, no_losses=True) for step_mw in (STEP_MW, -STEP_MW))
    assert (next_mw > last_mw + 0.1).any()
    expected = np.where(np.isnan(next_mw), last_mw, next_mw)
    assert prices_at_loads(net, no_losses=True) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("no_losses", [True, False])
@pytest.mark.parametrize("name", ["case5", "case9"])
def test_prices_include_congestion_and_losses(network, name, no_losses):
    net = network(name)
    next_mw = cost_per_mw(net, STEP_MW, no_losses=no_losses)
    assert prices_at_loads(net, no_losses=no_losses) == pytest.approx(next_mw, abs=0.005)
