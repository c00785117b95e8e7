"""Random schedules: the benchmarks' small ones with every mix of features, and convex ones of any size."""

import os

import numpy as np
import pandas as pd
from random_cases import EMISSION_PRICE, plain_case

import eld_dispatch as eld


def mixed_tables(seed):
    return plain_case(seed).tables


def seeds(count):
    return range(count * int(os.environ.get("ELD_RANDOM_FACTOR", 1)))


def solve_tables(tables, **options):
    price = EMISSION_PRICE if "emission_linear" in tables["units"] else None
    return eld.solve(eld.Case.from_frames(**tables), **{"method": "exact", "emission_price": price} | options)


def convex_tables(seed, count, periods, *, ramps=True, reserve=False, losses=False, linear=False):
    """Demand comes from a walk in steps of 10 MW that obeys the constraints, so limits are often met exactly."""
    random = np.random.default_rng(seed)
    pmin = 10.0 * random.integers(0, 4, count)
    pmax = pmin + 10 * random.integers(3, 12, count)
    ramp = 10.0 * random.integers(1, 4, count)
    units = {"unit": [f"G{index}" for index in range(count)], "pmin": pmin, "pmax": pmax, "cost_const": 0.0}
    units["cost_linear"] = random.choice([10.0, 10.0, 14.0, 20.0, 31.0], count)
    units["cost_quad"] = np.zeros(count) if linear else random.uniform(0.005, 0.03, count)
    if ramps:
        units |= {"ramp_up": ramp, "ramp_down": ramp}
    walk = [np.where(random.random(count) < 0.5, pmin, pmax)]
    for _ in range(periods - 1):
        walk.append(np.clip(walk[-1] + ramp * random.integers(-1, 2, count), pmin, pmax))
    walk = np.array(walk)
    tables = {"demand": pd.DataFrame({"demand_mw": walk.sum(axis=1)})}
    if reserve:
        units["reserve_max"] = most = 10.0 * random.integers(1, 5, count)
        tables["demand"]["reserve_mw"] = np.minimum(pmax - walk, most).sum(axis=1) * random.choice([0.5, 1], periods)
    if losses:
        root = random.normal(size=(count, count))
        b = 3e-4 * root @ root.T / count**2
        rows = pd.Index([*units["unit"], "B0", "B00"], name="unit")
        b0_and_b00 = [[0.0] * count, [0.0] + [np.nan] * (count - 1)]
        tables["losses"] = pd.DataFrame([*b, *b0_and_b00], rows, units["unit"]).reset_index()
        tables["demand"]["demand_mw"] -= ((walk @ b) * walk).sum(axis=1)
    return tables | {"units": pd.DataFrame(units)}


def with_more_demand(tables, period, extra_mw):
    demand = tables["demand"].copy()
    demand.loc[period, "demand_mw"] += extra_mw
    return tables | {"demand": demand}
