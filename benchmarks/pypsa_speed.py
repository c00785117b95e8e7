"""A day of a made-up network of 600 buses with stores, from its export to the optimum: ours beside PyPSA with HiGHS.

    python benchmarks/pypsa_speed.py [--buses 600] [--repeats 3]

Both read the same export in one process, in turn, after a small network has warmed them up.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from against_pypsa import exported, quieten
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

import eld_dispatch as eld

LINES_PER_BUS = 1.55
WARM_UP_BUSES = 60
HOUR = np.arange(24)


def large_network(buses: int, seed: int = 0) -> pypsa.Network:
    """Wind in the north and load everywhere, so that some dozens of lines are full."""
    rng, network = np.random.default_rng(seed), pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=len(HOUR), freq="h"))
    names, site_km = np.array([f"bus {bus}" for bus in range(buses)]), rng.uniform(0, 700, (buses, 2))
    network.add("Bus", names, v_nom=380)
    add_lines(network, names, site_km, rng)

    def add(kind: str, label: str, at: np.ndarray, **attributes: object) -> None:
        own = [f"{label} {bus}" for bus in at]
        for name, value in attributes.items():
            if np.ndim(value) == 2:
                attributes[name] = pd.DataFrame(value, network.snapshots, own)
        network.add(kind, own, bus=names[at], **attributes)

    def some(share: float) -> np.ndarray:
        return rng.choice(buses, round(share * buses), replace=False)

    def noise(at: np.ndarray) -> np.ndarray:
        return rng.uniform(0.85, 1, (len(HOUR), len(at)))

    day = np.sin(np.pi * (HOUR[:, None] - 6) / 12)
    at = some(0.8)
    add("Load", "load", at, p_set=rng.uniform(30, 220, len(at)) * (0.85 + 0.15 * day) * noise(at))
    add("Generator", "peaker", at, p_nom=230, marginal_cost=rng.uniform(150, 250, len(at)), carrier="oil")
    at = some(0.3)
    add("Generator", "plant", at, p_nom=rng.uniform(100, 600, len(at)), marginal_cost=rng.uniform(8, 70, len(at)))
    at = some(0.7)
    breeze = 0.6 + 0.3 * np.cos(HOUR[:, None] / 4 + site_km[at, 0] / 300)
    add("Generator", "wind", at, p_nom=200 * (site_km[at, 1] / 700) ** 2, p_max_pu=breeze * noise(at), carrier="wind")
    at = some(0.6)
    add("Generator", "sun", at, p_nom=80, p_max_pu=np.maximum(day, 0).round(6) * noise(at), carrier="solar")
    at = some(0.065)
    losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.9, "cyclic_state_of_charge": at % 2 == 0}
    add("StorageUnit", "pumped", at, p_nom=rng.uniform(50, 400, len(at)), max_hours=6, marginal_cost=3, **losses)
    add("Store", "battery", some(0.015), e_nom=300, standing_loss=0.002)
    return network


def add_lines(network: pypsa.Network, names: np.ndarray, site_km: np.ndarray, rng: np.random.Generator) -> None:
    """The shortest tree through all buses, and more lines between neighbours."""
    distance_km = cdist(site_km, site_km)
    tree = {tuple(sorted(pair)) for pair in zip(*minimum_spanning_tree(distance_km).nonzero(), strict=True)}
    corners = np.sort(Delaunay(site_km).simplices)
    neighbours = sorted({(own[first], own[second]) for own in corners for first, second in ((0, 1), (0, 2), (1, 2))})
    spare = [pair for pair in neighbours if pair not in tree]
    chosen = rng.choice(len(spare), round(LINES_PER_BUS * len(names)) - len(tree), replace=False)
    start, end = np.array(sorted(tree) + [spare[index] for index in chosen]).T
    own = {"x": 0.25 * distance_km[start, end] + 1, "s_nom": rng.choice([500, 1000, 1700], len(start)), "s_max_pu": 0.7}
    network.add("Line", [f"line {index}" for index in range(len(start))], bus0=names[start], bus1=names[end], **own)


def ours(path: Path) -> float:
    result = eld.solve(path)
    assert result.status == "optimal", result.status
    return result.cost


def theirs(method: str, path: Path) -> float:
    network = pypsa.Network(path)
    _, condition = network.optimize(solver_options={"output_flag": False, "solver": method}, io_api="direct")
    assert condition == "optimal", condition
    return network.objective


def measured(solve: Callable[[Path], float], path: Path) -> tuple[float, float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    cost = solve(path)
    return time.perf_counter() - wall, time.process_time() - cpu, cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buses", type=int, default=600)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    quieten()
    network = large_network(arguments.buses)
    print(", ".join(f"{len(own.static)} {own.list_name}" for own in network.components if "type" not in own.list_name))
    solvers = {"eld": ours} | {f"PyPSA, HiGHS {method}": partial(theirs, method) for method in ("simplex", "ipm")}
    with tempfile.TemporaryDirectory() as folder:
        path = exported(network, Path(folder), as_netcdf=True)
        small = exported(large_network(WARM_UP_BUSES), Path(folder), as_netcdf=False)
        for solve in solvers.values():
            solve(small)
        runs = [[measured(solve, path) for solve in solvers.values()] for _ in range(arguments.repeats)]
    for name, own in zip(solvers, zip(*runs, strict=True), strict=True):
        wall, cpu, cost = (statistics.median(values) for values in zip(*own, strict=True))
        print(f"{name:21} {wall:6.2f} s, {cpu:6.2f} s of CPU, cost {cost:,.2f}")


if __name__ == "__main__":
    main()
