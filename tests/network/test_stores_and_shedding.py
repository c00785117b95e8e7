"""A store and unserved load on a ring of three equal lines."""

import numpy as np
import pandapower as pp
import pytest
from schedules import seeds
from scipy.optimize import linprog

import eld_dispatch as eld

UNSERVED_PRICE, EFFICIENCY, POWER_MW, CAPACITY_MWH = 500.0, 0.9, 30.0, 40.0
LOAD_SHARE = np.array([0.4, 0.6])  # of buses 1 and 2
# The flows 0→1, 0→2 and 1→2 for a MW drawn at bus 1, and at bus 2: with all lines, and then without each.
FLOWS = np.array(
    [
        [[2 / 3, 1 / 3], [1 / 3, 2 / 3], [-1 / 3, 1 / 3]],
        [[0, 0], [1, 1], [-1, 0]],
        [[1, 1], [0, 0], [0, 1]],
        [[1, 0], [0, 1], [0, 0]],
    ]
)


def ring(rating_mw):
    """A cheap grid at bus 0, a dear generator at bus 1, and the store at bus 2."""
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 110)
    for (start, end), rating in zip([(0, 1), (0, 2), (1, 2)], rating_mw, strict=True):
        pp.create_line_from_parameters(net, start, end, 10, 0.1, 0.4, 0, rating / 110 / 3**0.5, max_loading_percent=100)
    pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=300)
    pp.create_gen(net, 1, 0, min_p_mw=0, max_p_mw=30, controllable=True)
    pp.create_storage(net, 2, 0, CAPACITY_MWH, min_p_mw=-POWER_MW, max_p_mw=POWER_MW, controllable=True)
    pp.create_loads(net, [1, 2], 100 * LOAD_SHARE)
    pp.create_poly_cost(net, 0, "ext_grid", 10)
    pp.create_poly_cost(net, 0, "gen", 60)
    pp.create_poly_cost(net, 0, "storage", 0)
    net.storage[["soc_percent", "charge_efficiency", "discharge_efficiency"]] = [0.0, EFFICIENCY, EFFICIENCY]
    return eld.from_pandapower(net)


def least_cost(demand, rating_mw, secure):
    """Each period has the generator, charge, discharge, and what is shed at each bus. The grid makes the rest."""
    each, load = np.eye(len(demand)), np.outer(demand, LOAD_SHARE)
    injected = np.array([[1, 0, 0, 1, 0], [0, -1, 1, 0, 1]])
    factors = np.vstack(FLOWS if secure else FLOWS[:1])
    rating = np.resize(rating_mw, len(factors))
    relief, level = (
        np.kron(each, factors @ injected),
        np.kron(np.tri(len(demand)), [0, EFFICIENCY, -1 / EFFICIENCY, 0, 0]),
    )
    rows = [-relief, relief, level, -level, np.kron(each, injected.sum(axis=0))]
    flow = load @ factors.T
    limits = [rating - flow, rating + flow, np.full(len(demand), CAPACITY_MWH), np.zeros(len(demand)), demand]
    cost = np.array([60, 0, 0, UNSERVED_PRICE, UNSERVED_PRICE]) - 10 * injected.sum(axis=0)
    bounds = [(0, high) for own in load for high in (30, POWER_MW, POWER_MW, *own)]
    found = linprog(np.tile(cost, len(demand)), np.vstack(rows), np.concatenate(limits, axis=None), bounds=bounds)
    return found.fun + 10 * demand.sum()


@pytest.mark.parametrize("secure", [False, True])
@pytest.mark.parametrize("seed", seeds(2))
def test_dc_dispatch_against_an_lp(seed, secure):
    random = np.random.default_rng(seed)
    rating_mw, demand = random.uniform(40, 80, 3), np.sort(random.uniform(20, 220, 4))
    result = eld.solve(ring(rating_mw), demand, no_losses=True, secure=secure, unserved_price=UNSERVED_PRICE)
    assert (result.status, result.cost) == ("optimal", pytest.approx(least_cost(demand, rating_mw, secure), rel=1e-7))


def test_an_ac_flow_bears_out_the_store_and_the_shedding(peer):
    result = eld.solve(ring([60, 60, 60]), [40, 40, 220], unserved_price=UNSERVED_PRICE)
    assert result.status == "optimal" and result.unserved_cost > 0
    assert result.stored_mwh.iloc[:, -1].tolist()[1:] == pytest.approx([POWER_MW / EFFICIENCY, 0], abs=1e-4)
    net = result.to_pandapower(2)
    peer("runpp", net, numba=False)
    assert net.res_ext_grid.p_mw[0] == pytest.approx(
        result.to_dict()["periods"][2]["output_mw"]["ext_grid 0"], abs=1e-4
    )
    assert net.res_line.loading_percent.max() == pytest.approx(100, abs=1e-3)
