"""Enter a hand-written optimiser against CDMDE and L-SHADE.

From the command line: eld compare 13unit --algorithms CDMDE,L-SHADE,compare_own_optimiser.py:hill_climber
"""

import numpy as np

import eld_dispatch as eld


def hill_climber(fitness: eld.Objective, evaluations: int, seed: int) -> None:
    """Redraw about two outputs in each of 50 copies of the best point, and keep the best copy."""
    rng = np.random.default_rng(seed)
    low, high = fitness.bounds.T
    best, least = rng.uniform(low, high), np.inf
    for _ in range(evaluations // 50):
        fresh = rng.uniform(low, high, (50, len(low)))
        trials = fitness.repair(np.where(rng.random(fresh.shape) < 2 / len(low), fresh, best))
        costs = fitness(trials)
        if costs.min() <= least:
            best, least = trials[costs.argmin()], costs.min()


if __name__ == "__main__":
    result = eld.compare("13unit", ["CDMDE", "L-SHADE", hill_climber], runs=10, evaluations=20_000)
    print(f"The proved optimum is {result.least_cost:,.2f}")
    print(result.table[["best", "mean", "worst", "feasible_runs", "p_value", "versus_first"]].to_string())
