"""The time to a 1e-6 gap beside SCIP, the cost that other DEs reach in our time, and large fleets."""

import resource
import time

import numpy as np
import pandas as pd
import pygmo
import pyscipopt
from common import BlackBox, frames, large_fleet, limits, loss_terms, timed

import eld_dispatch as eld

SCIP_SECONDS = 60


def scip(tables: dict[str, pd.DataFrame]) -> tuple[float, float, float]:
    """Solve time, cost and gap."""
    model, units = pyscipopt.Model(), tables["units"]
    model.hideOutput()
    model.setParams({"limits/gap": 1e-6, "limits/time": SCIP_SECONDS})
    p = np.array([model.addVar(lb=low, ub=high) for low, high in zip(*limits(units), strict=True)])
    for unit, output in zip(units.to_dict("records"), p, strict=True):
        cost = model.addVar(lb=None, obj=1)
        model.addCons(cost >= unit["cost_const"] + unit["cost_linear"] * output + unit["cost_quad"] * output**2)
        if unit.get("valve_amp"):
            wave = unit["valve_amp"] * pyscipopt.sin(unit["valve_freq"] * (unit["pmin"] - output))
            model.addCons(model.addVar(obj=1) >= abs(wave))
    for zone in tables["zones"].itertuples() if "zones" in tables else ():
        above, most = model.addVar(vtype="B"), units.pmax[zone.unit - 1]
        model.addCons(p[zone.unit - 1] >= zone.high * above)
        model.addCons(p[zone.unit - 1] <= zone.low + (most - zone.low) * above)
    b, b0, b00 = loss_terms(tables) if "losses" in tables else (None, None, 0)
    model.addCons(p.sum() - (0 if b is None else p @ b @ p + b0 @ p + b00) == tables["demand"].demand_mw[0])
    started = time.perf_counter()
    model.optimize()
    return time.perf_counter() - started, model.getObjVal(), model.getGap()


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
        seconds, cost, gap = scip(tables)
        print(f"{name}: exact {exact:.4f} s, cost {result.cost:.2f}, gap {result.gap:.0e}")
        print(f"  SCIP {seconds:.3f} s, cost {cost:.2f}, gap {gap:.0e}: {seconds / exact:.0f} times as long")
        box = BlackBox(tables)
        peers = f"scipy {scipy_cost(box, default):.2f}, pygmo {pygmo_cost(box, default):.2f}"
        print(f"  in the default's {default:.2f} s: {peers}")


if __name__ == "__main__":
    main()
