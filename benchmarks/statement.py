"""A case as the documents define it, with none of the product's code: its data and its formulas."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from common import loss_terms

Row = dict[str, Any]

# What an empty cell or a missing column means.
CURVE_DEFAULTS = {"valve_amp": 0.0, "valve_freq": 0.0}
COMMITMENT_DEFAULTS = {
    **dict.fromkeys(("startup_cost", "shutdown_cost", "min_up_h", "min_down_h"), 0.0),
    **dict.fromkeys(("startup_limit", "shutdown_limit"), np.inf),
    "initial_h": None,
    "must_run": False,
}
UNIT_DEFAULTS = {
    **CURVE_DEFAULTS,
    **COMMITMENT_DEFAULTS,
    **dict.fromkeys(("ramp_up", "ramp_down", "reserve_max", "energy_max_mwh"), np.inf),
    **{f"emission_{term}": 0.0 for term in ("const", "linear", "quad", "exp_amp", "exp_rate")},
    "p_prev": None,
    "fuel_price": 1.0,
}
STORE_DEFAULTS = {"energy_start_mwh": 0.0, "charge_efficiency": 1.0, "discharge_efficiency": 1.0}
WITHOUT_COMMITMENT = COMMITMENT_DEFAULTS | {"must_run": True}  # always on, and no start or stop counts


@dataclass(frozen=True)
class Unit:
    row: Row
    curves: list[Row]  # its fuel ranges, or its own row
    zones: list[Row]
    startups: list[Row]
    upper: np.ndarray  # by period
    available: np.ndarray

    @property
    def previous_mw(self) -> float | None:
        """The output from which the first period ramps, if the unit runs then."""
        was_off = self.row["initial_h"] is not None and self.row["initial_h"] < 0
        return None if was_off else self.row["p_prev"]

    def initial_state(self, first_state: Any) -> tuple[Any, float]:
        """Whether it was on before the first period, and for how many hours it had been as it was."""
        if self.row["initial_h"] is None:
            return first_state, np.inf
        return int(self.row["initial_h"] > 0), abs(self.row["initial_h"])

    def start_cost(self, hours_off: float) -> float:
        reached = [startup for startup in self.startups if startup["off_h"] <= hours_off]
        if not reached:
            return self.row["startup_cost"]
        return max(reached, key=lambda startup: startup["off_h"])["cost"]


@dataclass(frozen=True)
class Statement:
    units: list[Unit]
    stores: list[Row]
    commit: bool
    demand: np.ndarray
    reserve: np.ndarray
    reserve_within_ramps: bool
    losses: tuple[np.ndarray, np.ndarray, float] | None
    hours: float
    emission_price: float
    unserved_price: float | None

    @property
    def sheddable_mw(self) -> np.ndarray:
        """By period. Only load can be shed, so shedding cannot charge a store or cover losses."""
        if self.unserved_price is None:
            return np.zeros(len(self.demand))
        return np.maximum(self.demand, 0)


@dataclass(frozen=True)
class Schedule:
    """Each array has a row for each period."""

    output: np.ndarray  # by unit
    running: np.ndarray  # by unit
    store_output: np.ndarray  # by store; negative while it charges
    unserved: np.ndarray


def stated(tables: dict[str, pd.DataFrame], emission_price: float | None = None) -> Statement:
    demand = tables["demand"]
    settings = dict(tables["settings"].to_numpy())
    commit = settings.get("commit") == "yes"
    stores = _rows(tables.get("storage"), STORE_DEFAULTS)
    return Statement(
        units=[_unit(tables, row, commit) for row in _rows(tables["units"], UNIT_DEFAULTS)],
        stores=[{"energy_end_mwh": store["energy_start_mwh"]} | store for store in stores],
        commit=commit,
        demand=demand.demand_mw.to_numpy(float),
        reserve=demand.reserve_mw.to_numpy(float) if "reserve_mw" in demand else np.zeros(len(demand)),
        reserve_within_ramps=settings.get("reserve_within_ramps") == "yes",
        losses=loss_terms(tables) if "losses" in tables else None,
        hours=float(settings.get("period_hours", 1)),
        emission_price=emission_price or 0.0,
        unserved_price=float(settings["unserved_price"]) if "unserved_price" in settings else None,
    )


def _unit(tables: dict[str, pd.DataFrame], row: Row, commit: bool) -> Unit:
    def own_rows(table: str, defaults: Row) -> list[Row]:
        return [other for other in _rows(tables.get(table), defaults) if other["unit"] == row["unit"]]

    if not commit:
        row = row | WITHOUT_COMMITMENT
    availability = np.full(len(tables["demand"]), np.nan)
    if row["unit"] in tables.get("availability", ()):
        availability = tables["availability"][row["unit"]].to_numpy(float)
    return Unit(
        row=row,
        curves=own_rows("fuels", CURVE_DEFAULTS) or [row],
        zones=own_rows("zones", {}),
        startups=own_rows("startups", {}) if commit else [],
        upper=np.fmin(availability, row["pmax"]),
        available=availability != 0,
    )


def _rows(table: pd.DataFrame | None, defaults: Row) -> list[Row]:
    records = [] if table is None else table.to_dict("records")
    return [defaults | {name: cell for name, cell in record.items() if pd.notna(cell)} for record in records]


# These formulas take numbers or SCIP's variables; `maths` is numpy or pyscipopt.
# Where `on` is 0 the output must be 0, and the formula then gives 0.


def quadratic(curve: Row, p: Any, on: Any = 1) -> Any:
    return curve["cost_const"] * on + curve["cost_linear"] * p + curve["cost_quad"] * p**2


def ripple(maths: Any, curve: Row, p: Any, on: Any = 1) -> Any:
    return abs(curve["valve_amp"] * maths.sin(curve["valve_freq"] * (curve["pmin"] * on - p)))


def emission(maths: Any, row: Row, p: Any, on: Any = 1) -> Any:
    exponential = row["emission_exp_amp"] * (maths.exp(row["emission_exp_rate"] * p) - (1 - on))
    return row["emission_const"] * on + row["emission_linear"] * p + row["emission_quad"] * p**2 + exponential


def delivered(case: Statement, p: np.ndarray) -> Any:
    """What the units' outputs in one period leave after losses."""
    if case.losses is None:
        return p.sum()
    b, b0, b00 = case.losses
    return p.sum() - (p @ b @ p + b0 @ p + b00)


def level_rise(store: Row, charge: Any, discharge: Any) -> Any:
    """In MWh for each hour."""
    return charge * store["charge_efficiency"] - discharge / store["discharge_efficiency"]
