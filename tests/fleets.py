"""Small random fleets with every mix of features, and their optimum by brute force."""

import itertools

import numpy as np
import pandas as pd
from reference import loss_terms, unit_cost


def random_tables(seed, count=None):
    random = np.random.default_rng(seed)
    count = count or int(random.integers(1, 5))

    def some(chance):
        return random.random(count) < chance * (random.random() < 0.6)

    pmin = random.integers(0, 80, count) * 1.0
    pmax = pmin + random.integers(20, 200, count) * ~some(0.15)
    units = pd.DataFrame(
        {
            "unit": [f"G{index}" for index in range(count)],
            "pmin": pmin,
            "pmax": pmax,
            "cost_const": random.uniform(0, 300, count),
            "cost_linear": random.uniform(5, 15, count).round(int(random.integers(0, 3))) - 20 * some(0.4),
            "cost_quad": random.uniform(0, 0.03, count) * ~some(0.3) * np.where(some(0.3), -1, 1),
            "valve_amp": random.uniform(-200, 200, count) * some(0.8),
            "valve_freq": random.uniform(0.01, 0.2, count) * random.choice([-1, 1]),
            "p_prev": np.where(some(0.6), random.uniform(pmin, pmax), np.nan),
            "ramp_up": random.uniform(0, 80, count),
            "ramp_down": random.uniform(0, 80, count),
            "fuel_price": np.where(some(0.5), random.uniform(0.5, 2, count), 1),
        }
    )
    if count > 1 and random.random() < 0.35:
        units.iloc[1, 1:] = units.iloc[0, 1:]
        units.loc[1, ["cost_linear", "cost_quad"]] *= 1 + random.choice([0, 0.02]) * random.normal(size=2)
    zones, fuels = [], []
    for unit, zoned, fuelled in zip(units.itertuples(), some(0.8), some(0.4), strict=True):
        for _ in range(zoned * random.integers(1, 3)):
            low = round(random.uniform(unit.pmin - 10, unit.pmax))
            zones.append((unit.unit, low, low + random.integers(1, 70)))
        edges = [unit.pmin, *np.sort(random.uniform(unit.pmin, unit.pmax, 2).round()), unit.pmax]
        for low, high in itertools.pairwise(edges if fuelled else []):
            valves = (random.uniform(0, 30) * (random.random() < 0.5), random.uniform(0.05, 0.5))
            fuels.append((unit.unit, low, high, *random.uniform([0, 5, -0.005], [300, 15, 0.02]), *valves))
    curve = ["pmin", "pmax", "cost_const", "cost_linear", "cost_quad", "valve_amp", "valve_freq"]
    share = random.choice([0, 1, random.random()], p=[0.03, 0.03, 0.94])
    low, high = _windows(units)
    return {
        "units": units,
        "demand": pd.DataFrame({"demand_mw": [(low + share * (high - low)).sum()]}),
        "zones": pd.DataFrame(zones, columns=["unit", "low", "high"]) if zones else None,
        "fuels": pd.DataFrame(fuels, columns=["unit", *curve]) if fuels else None,
        "losses": _random_losses(random, list(units.unit)) if random.random() < 0.5 else None,
        "settings": {"setting": ["loss_base_mva"], "value": [1]},
    }


def _random_losses(random, names):
    count = len(names)
    root = random.normal(size=(count, count))
    b = [root @ root.T / count, root, np.diag(random.random(count).round()), np.ones((count, count))][
        random.integers(4)
    ]
    extra = np.zeros((2, count))
    extra[0], extra[1, 0] = random.normal(0, 0.01, count) * random.integers(2), random.random()
    frame = pd.DataFrame(np.vstack([b * 10 ** random.uniform(-5, -3.3), extra]), columns=names)
    frame.insert(0, "unit", [*names, "B0", "B00"])
    return frame


def _windows(units):
    low, high = np.fmax(units.pmin, units.p_prev - units.ramp_down), np.fmin(units.pmax, units.p_prev + units.ramp_up)
    return low.to_numpy(), high.to_numpy()


def brute_force(tables, points=40_000):
    """The least cost on a grid that holds every corner, each unit in turn closing the balance exactly."""
    units, (low, high) = tables["units"].to_dict("records"), _windows(tables["units"])
    (b, b0, b00), count = loss_terms(tables), len(units)
    grids = []
    for index, unit in enumerate(units):
        corners = [*np.linspace(low[index], high[index], int(points ** (1 / max(count - 1, 1))))]
        for name, columns in (("zones", ["low", "high"]), ("fuels", ["pmin", "pmax"])):
            if tables[name] is not None:
                corners += [*tables[name].loc[tables[name].unit == unit["unit"], columns].to_numpy().ravel()]
        corners += [*unit["pmin"] + np.arange(15) * np.pi / abs(unit["valve_freq"])]
        grids.append(np.unique(np.clip(corners, low[index], high[index])))
    best = np.inf
    for slack in range(count):
        axes = [[0.0] if index == slack else grid for index, grid in enumerate(grids)]
        p = np.array(np.meshgrid(*axes)).reshape(count, -1).T
        missing = tables["demand"].demand_mw[0] + b00 + ((p @ b + b0) * p).sum(axis=1) - p.sum(axis=1)
        slope = 1 - b0[slack] - p @ (b[slack] + b[:, slack])
        with np.errstate(invalid="ignore", divide="ignore"):
            p[:, slack] = 2 * missing / (slope + np.sqrt(slope**2 - 4 * b[slack, slack] * missing))
        p = p[(p[:, slack] >= low[slack]) & (p[:, slack] <= high[slack])]
        best = sum(unit_cost(tables, unit, p[:, index]) for index, unit in enumerate(units)).min(initial=best)
    return best
