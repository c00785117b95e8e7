"""Seeded meshed grids as MATPOWER text, and their DC optimum from a plain LP in angles."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components


def random_grid(seed, buses, tightness=1.0, ties=0):
    random = np.random.default_rng(seed)
    tree = [(random.integers(max(bus - 6, 0), bus), bus) for bus in range(1, buses)]
    chords = [(bus, (bus + random.integers(1, min(9, buses))) % buses) for bus in random.integers(buses, size=buses)]
    ends = np.array(tree + chords)
    units = max(3, buses // 3)
    x = random.uniform(0.02, 0.2, len(ends))
    x[:ties] = 0
    return {
        "ends": ends,
        "x": x,
        "shift": np.where(random.random(len(ends)) < 0.1, random.uniform(-1, 1, len(ends)), 0),
        "rating": random.uniform(50, 110, len(ends)) / tightness,
        "load": random.uniform(5, 25, buses),
        "at": random.choice(buses, units, replace=False),
        "pmax": random.uniform(80, 140, units),
        "price": random.uniform(10, 60, units),
    }


def save_grid(grid, path):
    def matrix(name, rows):
        return f"mpc.{name} = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in rows) + "];\n"

    kind = np.ones(len(grid["load"]), int)
    kind[grid["at"]], kind[grid["at"][0]] = 2, 3
    buses = [[bus + 1, kind[bus], mw, 0.2 * mw, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9] for bus, mw in enumerate(grid["load"])]
    gens = [[bus + 1, 0, 0, 99, -99, 1.02, 100, 1, pmax, 0] for bus, pmax in zip(grid["at"], grid["pmax"], strict=True)]
    lines = [
        [a + 1, b + 1, x / 8, x, 0, rating, 0, 0, 0, shift, 1, -360, 360]
        for (a, b), x, rating, shift in zip(grid["ends"], grid["x"], grid["rating"], grid["shift"], strict=True)
    ]
    costs = [[2, 0, 0, 2, price, 0] for price in grid["price"]]
    tables = {"bus": buses, "gen": gens, "branch": lines, "gencost": costs}
    head = "function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    path.write_text(head + "".join(matrix(name, rows) for name, rows in tables.items()))
    return path


def least_cost(grid, emergency_rating=None):
    """None if infeasible. With a rating, each branch is taken out in turn, and has angles and flows of its own."""
    buses, count, units = len(grid["load"]), len(grid["x"]), len(grid["at"])
    states = [(np.arange(count), 1.0)]
    for lost in range(count) if emergency_rating else ():
        kept = np.delete(np.arange(count), lost)
        links = sparse.coo_array((np.ones(count - 1), grid["ends"][kept].T), shape=(buses, buses))
        if connected_components(links, directed=False)[0] == 1:
            states.append((kept, emergency_rating))
    supply = sparse.coo_array((np.ones(units), (grid["at"], np.arange(units))), shape=(buses, units))
    blocks, supplies, sides = [], [], []
    bounds = list(zip(grid.get("pmin", np.zeros(units)), grid["pmax"], strict=True))
    for kept, factor in states:
        places = np.repeat(np.arange(len(kept)), 2), grid["ends"][kept].ravel()
        incidence = sparse.coo_array((np.tile([1.0, -1.0], len(kept)), places), shape=(len(kept), buses))
        blocks.append(sparse.bmat([[-incidence.T, None], [sparse.diags(grid["x"][kept]), -incidence]]))
        supplies.append(sparse.vstack([supply, sparse.coo_array((len(kept), units))]))
        sides += [grid["load"], -100 * np.radians(grid["shift"][kept])]
        bounds += [(-limit, limit) for limit in factor * grid["rating"][kept]] + [(None, None)] * buses
    equations = sparse.hstack([sparse.vstack(supplies), sparse.block_diag(blocks)])
    costs = np.append(grid["price"], np.zeros(len(bounds) - units))
    return linprog(costs, A_eq=equations, b_eq=np.concatenate(sides), bounds=bounds).fun
