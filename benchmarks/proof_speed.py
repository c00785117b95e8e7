"""The time to a 1e-6 gap beside SCIP, the cost that other DEs reach in our time, and large fleets."""

import resource
import time

import numpy as np
import pygmo
from common import BlackBox, frames, large_fleet, timed
from scip_model import solve_with_scip
from statement import stated

import eld_dispatch as eld

SCIP_SECONDS = 60


def scipy_cost(box: BlackBox, seconds: float) -> float:
    deadline = time.perf_counter() + seconds
    return box.scipy_de(10**6, callback=lambda intermediate_result: time.perf_counter() > deadline).fun


def pygmo_cost(box: BlackBox, seconds: float) -> float:
    """The best of pygmo's three DEs, each given the whole time."""

    class Problem:
        def fitness(self, x: np.ndarray) -> np.ndarray:
            return box(x[None])

        def get_bounds(self) -> tuple[np.ndarray, np.ndarray]:
            return box.low, box.high

    costs = []
    exact = {"gen": 2, "ftol": 0, "xtol": 0, "seed": 0}
    for method in (pygmo.de(**exact), pygmo.sade(memory=True, **exact), pygmo.de1220(memory=True, **exact)):
        deadline = time.perf_counter() + seconds
        algorithm, population = pygmo.algorithm(method), pygmo.population(Problem(), 40, seed=0)
        while time.perf_counter() < deadline:
            population = algorithm.evolve(population)
        costs.append(population.champion_f[0])
    return min(costs)


def main() -> None:
    eld.solve("13unit")
    for count in (1_000, 10_000, 100_000):
        seconds, result = timed(lambda case=large_fleet(count): eld.solve(case, gap=1e-5), 3)  # noqa: B008
        proof = result.to_dict()["stages"][-1]["seconds"]
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{count} units: {seconds:.2f} s (proof {proof:.2f} s), gap {result.gap:.1e}, peak {memory:.0f} MB")
    for name in ("13unit", "15unit", "40unit", "140unit"):
        case, tables = eld.load_case(name), frames(name)
        exact, result = timed(lambda case=case: eld.solve(case, method="exact"))
        default, _ = timed(lambda case=case: eld.solve(case), 3)
        scip = solve_with_scip(stated(tables), SCIP_SECONDS, gap=1e-6)
        print(f"{name}: exact {exact:.4f} s, cost {result.cost:.2f}, gap {result.gap:.0e}")
        ratio = scip.seconds / exact
        print(f"  SCIP {scip.seconds:.3f} s, cost {scip.cost:.2f}, gap {scip.gap:.0e}: {ratio:.0f} times as long")
        box = BlackBox(tables)
        peers = f"scipy {scipy_cost(box, default):.2f}, pygmo {pygmo_cost(box, default):.2f}"
        print(f"  in the default's {default:.2f} s: {peers}")


if __name__ == "__main__":
    main()
