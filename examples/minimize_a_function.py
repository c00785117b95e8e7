"""Use the CDMDE engine on a function that has nothing to do with power systems."""

import numpy as np

from eld_dispatch.cdmde import minimize


def rastrigin(x: np.ndarray) -> float:
    return float(np.sum(x**2 + 10 * (1 - np.cos(2 * np.pi * x))))


result = minimize(rastrigin, [(-5.12, 5.12)] * 10, generations=500, seed=1)
print(f"least value {result.fun:.6f} after {result.nfev} evaluations")
