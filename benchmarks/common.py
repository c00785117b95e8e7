"""What the benchmarks share: data, timing, and the dispatch problem as a black box for other optimisers."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import eld_dispatch as eld

CASES = Path(__file__).parents[1] / "cases"


def frames(name: str) -> dict[str, pd.DataFrame]:
    return {path.stem: pd.read_csv(path) for path in (CASES / "csv" / name).glob("*.csv")}


def large_fleet(count: int) -> eld.Case:
    """The 40-unit system repeated, with every number of every unit moved by up to 5%."""
    units = pd.concat([frames("40unit")["units"].drop(columns="unit")] * (count // 40), ignore_index=True)
    return eld.Case.from_frames(units * np.random.default_rng(0).uniform(0.95, 1.05, units.shape), 262.5 * count)


def timed(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The median wall time, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), result


def loss_terms(tables: dict[str, pd.DataFrame]) -> tuple[np.ndarray, np.ndarray, float]:
    base = float(dict(tables["settings"].to_numpy()).get("loss_base_mva", 1))
    values = tables["losses"].iloc[:, 1:].to_numpy(float)
    return values[:-2] / base, values[-2], values[-1, 0] * base


def limits(units: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    if "p_prev" not in units:
        return units.pmin.to_numpy(float), units.pmax.to_numpy(float)
    low, high = (
        np.maximum(units.pmin, units.p_prev - units.ramp_down),
        np.minimum(units.pmax, units.p_prev + units.ramp_up),
    )
    return low.to_numpy(float), high.to_numpy(float)


class BlackBox:
    """Vectorised fitness with a repair, so that a peer is not lost on the balance: the imbalance is shared by room."""

    def __init__(self, tables: dict[str, pd.DataFrame]) -> None:
        units = tables["units"]
        self.low, self.high = limits(units)
        self.demand = float(tables["demand"].demand_mw[0])
        self.terms = {name: units[name].to_numpy(float) for name in units.columns[1:]}
        self.losses = loss_terms(tables) if "losses" in tables else None
        self.zones = tables["zones"].to_numpy().T if "zones" in tables else None

    def repaired(self, points: np.ndarray) -> np.ndarray:
        for _ in range(6 if self.losses else 1):
            short = self.demand - points.sum(axis=1, keepdims=True)
            if self.losses:
                b, b0, b00 = self.losses
                short += ((points @ b + b0) * points).sum(axis=1, keepdims=True) + b00
            room = np.where(short > 0, self.high - points, points - self.low)
            points = points + short * room / room.sum(axis=1, keepdims=True)
        return points

    def __call__(self, points: np.ndarray) -> np.ndarray:
        p, terms = self.repaired(points), self.terms
        cost = terms["cost_const"] + (terms["cost_linear"] + terms["cost_quad"] * p) * p
        if "valve_amp" in terms:
            cost += np.abs(terms["valve_amp"] * np.sin(terms["valve_freq"] * (terms["pmin"] - p)))
        if self.zones is None:
            return cost.sum(axis=1)
        unit, low, high = self.zones
        inside = np.maximum(np.minimum(p[:, unit - 1] - low, high - p[:, unit - 1]), 0)
        return cost.sum(axis=1) + 1e4 * inside.sum(axis=1)

    def scipy_de(self, generations: int, **options: Any) -> Any:
        from scipy.optimize import differential_evolution

        start = np.random.default_rng(0).uniform(self.low, self.high, (40, len(self.low)))
        fixed = {
            "init": start,
            "vectorized": True,
            "updating": "deferred",
            "polish": False,
            "tol": 0,
            "atol": -1,
            "rng": 0,
        }
        bounds = list(zip(self.low, self.high, strict=True))
        return differential_evolution(lambda x: self(x.T), bounds, maxiter=generations, **fixed, **options)
