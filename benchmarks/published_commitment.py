"""The MILP that PGLib-UC publishes (its MODEL.tex: Morales-España, Latorre and Ramos, 2013), given to HiGHS."""

import json
import time
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

Terms = list[tuple[int, float]]


class Model:
    def __init__(self) -> None:
        self.columns: list[tuple[float, float, float, bool]] = []
        self.rows: list[tuple[Terms, float, float]] = []

    def variables(
        self, count: int, low: Any = 0.0, high: Any = np.inf, cost: float = 0.0, binary: bool = False
    ) -> range:
        limits = zip(np.broadcast_to(low, count), np.broadcast_to(1.0 if binary else high, count), strict=True)
        self.columns += [(least, most, cost, binary) for least, most in limits]
        return range(len(self.columns) - count, len(self.columns))

    def require(self, terms: Terms, low: float = -np.inf, high: float = np.inf) -> None:
        self.rows.append((terms, low, high))

    def in_highs(self) -> highspy.Highs:
        low, high, cost, is_binary = np.array(self.columns).T
        row = np.repeat(np.arange(len(self.rows)), [len(terms) for terms, _, _ in self.rows])
        column, value = np.array([term for terms, _, _ in self.rows for term in terms]).T
        matrix = sparse.csr_array((value, (row, column.astype(int))), (len(self.rows), len(low)))
        matrix.eliminate_zeros()
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.addVars(len(low), low, high)
        highs.changeColsCost(len(low), np.arange(len(low)), cost)
        highs.changeColsIntegrality(len(low), np.arange(len(low)), is_binary.astype(np.uint8))
        row_low, row_high = np.array([limits for _, *limits in self.rows]).T
        highs.addRows(len(row_low), row_low, row_high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        return highs


def add_switching(model: Model, unit: dict[str, Any], on: range, start: range, stop: range) -> None:
    periods, was_on = len(on), unit["unit_on_t0"]
    up, down = min(unit["time_up_minimum"], periods), min(unit["time_down_minimum"], periods)
    owed = unit["time_up_minimum"] - unit["time_up_t0"] if was_on else unit["time_down_minimum"] - unit["time_down_t0"]
    for t in range(min(owed, periods)):
        model.require([(on[t], 1)], was_on, was_on)
    model.require([(on[0], 1), (start[0], -1), (stop[0], 1)], was_on, was_on)
    for t in range(1, periods):
        model.require([(on[t], 1), (on[t - 1], -1), (start[t], -1), (stop[t], 1)], 0, 0)
    for t in range(up - 1, periods):
        model.require([(start[t - back], 1) for back in range(up)] + [(on[t], -1)], high=0)
    for t in range(down - 1, periods):
        model.require([(stop[t - back], 1) for back in range(down)] + [(on[t], 1)], high=1)


def add_kinds_of_start(model: Model, unit: dict[str, Any], start: range, stop: range) -> None:
    periods, lags = len(start), [kind["lag"] for kind in unit["startup"]]
    kinds = [model.variables(periods, cost=kind["cost"], binary=True) for kind in unit["startup"]]
    for kind, lag, next_lag in zip(kinds, lags, lags[1:], strict=False):
        for t in range(max(next_lag - unit["time_down_t0"], 0), min(next_lag - 1, periods)):
            model.require([(kind[t], 1)], 0, 0)
        for t in range(next_lag - 1, periods):
            model.require([(kind[t], 1)] + [(stop[t - back], -1) for back in range(lag, next_lag)], high=0)
    for t in range(periods):
        model.require([(kind[t], 1) for kind in kinds] + [(start[t], -1)], 0, 0)


def add_thermal_unit(model: Model, unit: dict[str, Any], supply: list[Terms], reserve: list[Terms]) -> None:
    """`above` is the output above the minimum."""
    periods, points = len(supply), unit["piecewise_production"]
    pmin, pmax = unit["power_output_minimum"], unit["power_output_maximum"]
    on = model.variables(periods, low=unit["must_run"], cost=points[0]["cost"], binary=True)
    start, stop = model.variables(periods, binary=True), model.variables(periods, binary=True)
    above, held = model.variables(periods), model.variables(periods)
    shares = [model.variables(periods, high=1.0, cost=point["cost"] - points[0]["cost"]) for point in points]
    add_switching(model, unit, on, start, stop)
    add_kinds_of_start(model, unit, start, stop)

    start_cut, stop_cut = max(pmax - unit["ramp_startup_limit"], 0), max(pmax - unit["ramp_shutdown_limit"], 0)
    above_before = unit["unit_on_t0"] * (unit["power_output_t0"] - pmin)
    model.require([(above[0], 1), (held[0], 1)], high=unit["ramp_up_limit"] + above_before)
    model.require([(above[0], 1)], low=above_before - unit["ramp_down_limit"])
    model.require([(stop[0], stop_cut)], high=unit["unit_on_t0"] * (pmax - pmin) - above_before)
    for t in range(periods):
        reach = [(above[t], 1.0), (held[t], 1.0)]
        model.require([*reach, (on[t], pmin - pmax), (start[t], start_cut)], high=0)
        if t + 1 < periods:
            model.require([*reach, (on[t], pmin - pmax), (stop[t + 1], stop_cut)], high=0)
        if t > 0:
            model.require([*reach, (above[t - 1], -1)], high=unit["ramp_up_limit"])
            model.require([(above[t - 1], 1), (above[t], -1)], high=unit["ramp_down_limit"])
        mean = [(share[t], point["mw"] - points[0]["mw"]) for share, point in zip(shares, points, strict=True)]
        model.require([*mean, (above[t], -1)], 0, 0)
        model.require([(share[t], 1) for share in shares] + [(on[t], -1)], 0, 0)
        supply[t] += [(above[t], 1), (on[t], pmin)]
        reserve[t].append((held[t], 1))


def solve_published(path: Path, seconds: float) -> tuple[float | None, float | None, float]:
    """The cost, the bound and HiGHS's seconds. Building the model is not counted."""
    data, model = json.loads(path.read_text()), Model()
    periods = data["time_periods"]
    supply: list[Terms] = [[] for _ in range(periods)]
    reserve: list[Terms] = [[] for _ in range(periods)]
    for unit in data["thermal_generators"].values():
        add_thermal_unit(model, unit, supply, reserve)
    for unit in data["renewable_generators"].values():
        outputs = model.variables(periods, unit["power_output_minimum"], unit["power_output_maximum"])
        for terms, output in zip(supply, outputs, strict=True):
            terms.append((output, 1))
    for t in range(periods):
        model.require(supply[t], data["demand"][t], data["demand"][t])
        model.require(reserve[t], low=data["reserves"][t])
    highs = model.in_highs()
    highs.setOptionValue("time_limit", seconds)
    highs.setOptionValue("mip_rel_gap", 1e-6)
    started = time.perf_counter()
    highs.run()
    info = highs.getInfo()
    cost = info.objective_function_value if info.primal_solution_status == highspy.kSolutionStatusFeasible else None
    return cost, info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else None, time.perf_counter() - started
