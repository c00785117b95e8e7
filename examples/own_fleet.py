"""Dispatch a fleet held in a DataFrame, then audit an operator's plan for it."""

import pandas as pd

import eld_dispatch as eld

units = pd.DataFrame(
    {
        "unit": ["North 1", "North 2", "River", "Peaker"],
        "pmin": [100, 60, 50, 20],
        "pmax": [450, 240, 280, 120],
        "cost_const": [410, 230, 265, 140],
        "cost_linear": [7.4, 9.1, 8.3, 11.6],
        "cost_quad": [0.0061, 0.0088, 0.0079, 0.0124],
    }
)
case = eld.Case.from_frames(units, demand=800)
best = eld.solve(case)
plan = eld.check(case, {"North 1": 450, "North 2": 100, "River": 230, "Peaker": 20})
print(f"Least cost {best.cost:,.2f} $/h. The plan is {plan.status} and costs {plan.cost:,.2f} $/h.")
