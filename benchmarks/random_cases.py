"""Small random cases with every mix of features."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from stated_tables import Tables

Row = dict[str, float]

EMISSION_PRICE = 2.0

# The share of cases that have each feature. Within such a case, only some of the units have it.
FEATURE_SHARES = {
    "linear": 0.4,
    "concave": 0.25,
    "negative prices": 0.25,
    "ties": 0.4,
    "twins": 0.25,
    "valves": 0.3,
    "fuels": 0.4,
    "zones": 0.45,
    "fixed": 0.15,
    "negative pmin": 0.15,
    "ramps": 0.8,
    "availability": 0.3,
    "reserve": 0.35,
    "fuel price": 0.3,
    "emission": 0.15,
    "losses": 0.4,
    "at limits": 0.2,
    "disturbed": 0.15,  # demand or reserve is moved off the walk, which mostly leaves no dispatch
}
RESERVE_SHARES = (0, 0.5, 0.9, 1)  # of the reserve that the walk holds


@dataclass(frozen=True)
class Sizes:
    most_units: int = 8
    periods: tuple[int, ...] = (1, 2, 3, 4)
    shares_of_periods: tuple[float, ...] = (0.1, 0.2, 0.35, 0.35)
    period_hours: tuple[float, ...] = (1, 1, 0.25, 3)


@dataclass(frozen=True)
class Sample:
    tables: Tables  # the keywords of `Case.from_frames`
    options: dict[str, Any]  # and those of `eld.solve`
    features: list[str]


@dataclass(frozen=True)
class _Unit:
    row: Row
    fuels: list[Row]
    zones: list[Row]

    def allows(self, output: float) -> bool:
        in_a_range = any(part["pmin"] <= output <= part["pmax"] for part in self.fuels or [self.row])
        return in_a_range and not any(zone["low"] < output < zone["high"] for zone in self.zones)

    def edges(self) -> list[float]:
        ends = [part[end] for part in [self.row, *self.fuels] for end in ("pmin", "pmax")]
        return ends + [edge for zone in self.zones for edge in zone.values()]


def plain_case(seed: int) -> Sample:
    features = random_features(np.random.default_rng([seed, 0]), FEATURE_SHARES)
    tables = random_tables(np.random.default_rng([seed, 2]), features, Sizes())
    return Sample(tables, {"emission_price": EMISSION_PRICE} if "emission" in features else {}, features)


def random_features(rng: np.random.Generator, shares: dict[str, float]) -> list[str]:
    return [feature for feature, share in shares.items() if rng.random() < share]


def random_tables(rng: np.random.Generator, features: list[str], sizes: Sizes) -> Tables:
    """The keywords of `Case.from_frames`. Demand and reserve come from a random walk that obeys the constraints."""
    count, periods = rng.integers(2, sizes.most_units + 1), rng.choice(sizes.periods, p=sizes.shares_of_periods)
    units = _fleet(rng, features, count)
    names = [f"G{index}" for index in range(count)]
    running = np.ones((periods, count), dtype=bool)
    if "availability" in features:
        running[:, 1:] = rng.random((periods, count - 1)) > 0.15
    aims = random_aims(rng, features, periods)
    output = np.column_stack([_walk(rng, unit, on, aims) for unit, on in zip(units, running.T, strict=True)])

    tables = {"units": pd.DataFrame([{"unit": name, **unit.row} for name, unit in zip(names, units, strict=True)])}
    for kind in ("fuels", "zones"):
        rows = [{"unit": name, **row} for name, unit in zip(names, units, strict=True) for row in getattr(unit, kind)]
        if rows:
            tables[kind] = pd.DataFrame(rows)
    demand = pd.DataFrame({"period": np.arange(1, periods + 1), "demand_mw": output.sum(axis=1)})
    upper = np.where(running, tables["units"].pmax, 0.0)
    if "availability" in features:
        upper = _derated(rng, upper, output)
        tables["availability"] = pd.DataFrame(upper, demand.period, names).reset_index()
    if "reserve" in features:
        held = np.fmin(upper - output, tables["units"].reserve_max.to_numpy()).sum(axis=1)
        demand["reserve_mw"] = held * rng.choice(RESERVE_SHARES, periods)
    settings = {"period_hours": rng.choice(sizes.period_hours)}
    if "losses" in features:
        b, b0, b00 = _losses(rng, count)
        demand["demand_mw"] -= ((output @ b + b0) * output).sum(axis=1) + b00
        settings["loss_base_mva"] = base = rng.choice([1, 100])
        rows = [*(b * base), b0, [b00 / base] + [np.nan] * (count - 1)]
        tables["losses"] = pd.DataFrame(rows, pd.Index([*names, "B0", "B00"], name="unit"), names).reset_index()
    if "disturbed" in features:
        disturb(rng, demand, upper)
    return {**tables, "demand": demand, "settings": pd.DataFrame(settings.items(), columns=["setting", "value"])}


def random_aims(rng: np.random.Generator, features: list[str], periods: int) -> np.ndarray:
    """Where in its range a walk puts every unit, by period."""
    return rng.choice(["lowest", "highest", "any"] if "at limits" in features else ["any"], periods)


def _fleet(rng: np.random.Generator, features: list[str], count: int) -> list[_Unit]:
    units = [_unit(rng, features)]
    while len(units) < count:
        is_twin = "twins" in features and rng.random() < 0.5
        units.append(units[-1] if is_twin else _unit(rng, features))
    return units


def _unit(rng: np.random.Generator, features: list[str]) -> _Unit:
    pmin = float(rng.choice([0, 10, rng.integers(10, 100), round(rng.uniform(10, 100), 1)]))
    if "negative pmin" in features and rng.random() < 0.4:
        pmin = -30.0
    is_fixed = "fixed" in features and pmin > 0 and rng.random() < 0.4
    pmax = pmin if is_fixed else pmin + float(rng.integers(32, 250))
    row, fuels, zones = {"pmin": pmin, "pmax": pmax}, [], []
    if "fuels" in features and not is_fixed and rng.random() < 0.6:
        fuels = _fuels(rng, features, pmin, pmax)
    else:
        row |= _curve(rng, features)
    if "zones" in features and not is_fixed and rng.random() < 0.6:
        # Zones may overlap and may cover pmin. They leave pmax, so that the unit can run.
        lows = rng.integers(int(pmin) - 5, int(pmax) - 1, rng.integers(1, 4))
        zones = [{"low": float(low), "high": min(float(low + rng.integers(1, 100)), pmax)} for low in lows]
    if "fuel price" in features:
        row["fuel_price"] = rng.choice([1, 1.7])
    if "reserve" in features:
        row["reserve_max"] = rng.choice([np.nan, np.nan, 0, rng.integers(5, 50), rng.integers(5, 50)])
    if "emission" in features:
        row["emission_const"] = rng.uniform(0, 50)
        row["emission_linear"] = rng.uniform(-2, 2)
        row["emission_quad"] = rng.uniform(0, 0.02)
        row["emission_exp_amp"] = rng.choice([0, 0.25, 0.5])
        row["emission_exp_rate"] = rng.uniform(-0.01, 0.025)
    unit = _Unit(row, fuels, zones)
    if "ramps" not in features:
        return unit
    ramp_up, ramp_down = rng.choice([np.nan, 0, 20.1, 40, 80], 2, p=[0.2, 0.1, 0.25, 0.25, 0.2])
    p_prev = _next_output(rng, unit, np.nan, "any") if rng.random() < 0.4 else np.nan
    return replace(unit, row=row | {"ramp_up": ramp_up, "ramp_down": ramp_down, "p_prev": p_prev})


def _curve(rng: np.random.Generator, features: list[str]) -> Row:
    linear, quad = rng.uniform(5, 30), rng.uniform(0.001, 0.025)
    if "negative prices" in features and rng.random() < 0.6:
        linear = -linear
    if "ties" in features and rng.random() < 0.6:
        linear = 10.0
    if "concave" in features and rng.random() < 0.6:
        quad = -quad
    if "linear" in features and rng.random() < 0.6:
        quad = 0.0
    curve = {"cost_const": float(rng.integers(0, 300)), "cost_linear": linear, "cost_quad": quad}
    if "valves" in features and rng.random() < 0.5:
        curve |= {"valve_amp": rng.uniform(10, 300), "valve_freq": rng.uniform(0.02, 0.1)}
    return curve


def _fuels(rng: np.random.Generator, features: list[str], pmin: float, pmax: float) -> list[Row]:
    """Two or three ranges. Where two meet, the cost may step or run on; a few leave a gap."""
    inner = rng.choice(np.arange(int(pmin) + 1, int(pmax)), rng.integers(1, 3), replace=False)
    edges = [pmin, *np.sort(inner).astype(float), pmax]
    fuels: list[Row] = []
    for index, low in enumerate(edges[:-1]):
        fuel = {"fuel": index + 1, "pmin": low, "pmax": edges[index + 1], **_curve(rng, features)}
        joint = rng.choice(["step", "continuous", "gap"], p=[0.5, 0.4, 0.1])
        if fuels and joint == "continuous":
            fuel["cost_const"] += _quadratic(fuels[-1], low) - _quadratic(fuel, low)
        elif fuels and joint == "gap":
            fuel["pmin"] = (low + fuel["pmax"]) / 2
        fuels.append(fuel)
    return fuels


def _quadratic(curve: Row, output: float) -> float:
    return curve["cost_const"] + curve["cost_linear"] * output + curve["cost_quad"] * output**2


def _walk(rng: np.random.Generator, unit: _Unit, running: np.ndarray, aims: np.ndarray) -> np.ndarray:
    outputs, previous = [], unit.row.get("p_prev", np.nan)
    for runs, aim in zip(running, aims, strict=True):
        previous = _next_output(rng, unit, previous, aim) if runs else np.nan
        outputs.append(previous)
    return np.nan_to_num(outputs)


def _next_output(rng: np.random.Generator, unit: _Unit, previous: float, aim: str) -> float:
    """An allowed output within the ramps, often at an edge. `previous` is NaN where no ramp applies."""
    low = np.fmax(unit.row["pmin"], previous - unit.row.get("ramp_down", np.nan))
    high = np.fmin(unit.row["pmax"], previous + unit.row.get("ramp_up", np.nan))
    candidates = [low, high, previous, *unit.edges(), *rng.uniform(low, high, 4)]
    allowed = [output for output in candidates if low <= output <= high and unit.allows(output)]
    return float({"lowest": min, "highest": max, "any": rng.choice}[aim](allowed))


def _derated(rng: np.random.Generator, upper: np.ndarray, output: np.ndarray) -> np.ndarray:
    """Some upper limits lowered towards the walk, or onto it."""
    lowered = output + (upper - output) * rng.choice([0, 0.5], upper.shape)
    return np.where((rng.random(upper.shape) < 0.3) & (lowered > 0), lowered, upper)


def _losses(rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray, float]:
    """B in 1/MW, B0, and B00 in MW."""
    noise = rng.normal(size=(count, count))
    diagonal = np.diag(rng.uniform(0, 2, count))
    semidefinite = noise[:, 1:] @ noise[:, 1:].T / count
    indefinite = (noise + noise.T) / 2
    b = 1e-4 * [diagonal, semidefinite, indefinite, noise][rng.integers(4)]
    return b, rng.uniform(-0.02, 0.02, count) * rng.choice([0, 1]), rng.choice([0, 0.5])


def disturb(rng: np.random.Generator, demand: pd.DataFrame, upper: np.ndarray) -> None:
    """Move one period by far more than the tolerance, so that feasibility is the same at every scale."""
    period = rng.integers(len(demand))
    capacity = upper[period].sum()
    if "reserve_mw" in demand and rng.random() < 0.5:
        demand.loc[period, "reserve_mw"] += rng.uniform(0.1, 0.5) * capacity
    else:
        demand.loc[period, "demand_mw"] = rng.choice([rng.uniform(0, 0.3), rng.uniform(0.85, 1.05)]) * capacity
