"""Give a case to scipy's differential evolution, and audit what it finds."""

from scipy.optimize import differential_evolution

import eld_dispatch as eld

fitness = eld.objective("13unit")
found = differential_evolution(
    lambda columns: fitness(columns.T),  # scipy passes a column per point
    fitness.bounds,
    vectorized=True,
    updating="deferred",
    maxiter=200,
    tol=0,
    polish=False,
    rng=1,
)
result = eld.check("13unit", fitness.repair(found.x))
print(f"scipy finds {found.fun:,.2f}, and the audit says {result.cost:,.2f}")
print(f"{result.status}, {result.gap:.2%} above the lower bound of {result.lower_bound:,.2f}")
