"""Schedules: a year of the 38-unit system beside PIQP, a week and a month beside PyPSA, and the valve-point days.

Name any of `year`, `battery`, `five_minutes`, `stores`, `days` and `pypsa` to run only those parts.
"""

import logging
import resource
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import piqp
from common import frames, timed
from scipy import sparse

import eld_dispatch as eld

PEER_SECONDS = 120
BATTERY_MW, BATTERY_MWH, EFFICIENCY = 400, 1600, 0.94


def profile(hours: int) -> np.ndarray:
    hour = np.arange(hours)
    daily, seasonal = 1200 * np.sin(2 * np.pi * (hour - 9) / 24), 500 * np.cos(2 * np.pi * hour / 8760)
    return 6000 + daily + seasonal + np.random.default_rng(0).normal(0, 40, hours)


def with_piqp(units: pd.DataFrame, demand: np.ndarray) -> float:
    """The cost, from one sparse QP of the whole schedule at PIQP's own tolerances."""
    hours, count = len(demand), len(units)
    every_hour = {name: np.tile(units[name].to_numpy(float), hours) for name in units.columns[1:]}
    balance = sparse.kron(sparse.eye(hours), np.ones((1, count)), "csc")
    rise = sparse.kron(sparse.eye(hours - 1, hours, 1) - sparse.eye(hours - 1, hours), sparse.eye(count), "csc")
    solver = piqp.SparseSolver()
    solver.setup(
        sparse.diags(2 * every_hour["cost_quad"], format="csc"),
        every_hour["cost_linear"],
        balance,
        demand,
        rise,
        -every_hour["ramp_down"][count:],
        every_hour["ramp_up"][count:],
        every_hour["pmin"],
        every_hour["pmax"],
    )
    assert solver.solve() == piqp.PIQP_SOLVED
    return solver.result.info.primal_obj + every_hour["cost_const"].sum()


def with_piqp_and_battery(units: pd.DataFrame, demand: np.ndarray) -> float:
    """Without ramps. Each hour has the outputs, then charge, discharge and level; no price here is negative."""
    hours, count = len(demand), len(units)
    each_hour, hour_before, others = sparse.eye(hours), sparse.eye(hours, k=-1), [0] * count

    def every_hour(column: str, *battery: float) -> np.ndarray:
        return np.tile([*units[column], *battery], hours).astype(float)

    balance = sparse.kron(each_hour, [[1] * count + [-1, 1, 0]])
    level = sparse.kron(each_hour, [[*others, EFFICIENCY, -1 / EFFICIENCY, -1]])
    level += sparse.kron(hour_before, [[*others, 0, 0, 1]])
    solver = piqp.SparseSolver()
    solver.setup(
        sparse.diags(2 * every_hour("cost_quad", 0, 0, 0), format="csc"),
        every_hour("cost_linear", 0, 0, 0),
        sparse.vstack([balance, level], "csc"),
        np.append(demand, np.zeros(hours)),
        x_l=every_hour("pmin", 0, 0, 0),
        x_u=every_hour("pmax", BATTERY_MW, BATTERY_MW, BATTERY_MWH),
    )
    assert solver.solve() == piqp.PIQP_SOLVED
    return solver.result.info.primal_obj + hours * units.cost_const.sum()


def with_pypsa(units: pd.DataFrame, demand: np.ndarray) -> float:
    """The cost, or NaN if it is not found in time."""
    import pypsa  # here, so that the year's peak memory is ours alone

    network = pypsa.Network()
    network.set_snapshots(range(len(demand)))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=demand)
    columns = {
        "p_nom": units.pmax,
        "p_min_pu": units.pmin / units.pmax,
        "marginal_cost": units.cost_linear,
        "marginal_cost_quadratic": units.cost_quad,
    }
    if "ramp_up" in units:
        columns |= {"ramp_limit_up": units.ramp_up / units.pmax, "ramp_limit_down": units.ramp_down / units.pmax}
    network.add(
        "Generator", units.unit.astype(str).tolist(), bus="bus", **{k: v.to_numpy() for k, v in columns.items()}
    )
    options = {"log_to_console": False, "time_limit": PEER_SECONDS, "progress": False}
    _, condition = network.optimize(solver_name="highs", **options)
    return network.objective + len(demand) * units.cost_const.sum() if condition == "optimal" else np.nan


def with_pypsa_by_day(units: pd.DataFrame, demand: np.ndarray) -> float:
    """HiGHS does not finish a month in one piece. The cuts are at the nightly trough, where no ramp binds."""
    return sum(with_pypsa(units, day) for day in np.split(demand, range(3, len(demand), 24)))


def fleets() -> dict[str, pd.DataFrame]:
    free = frames("38unit")["units"]
    ramp = 0.15 * (free.pmax - free.pmin)
    return {"no ramps": free, "ramps": free.assign(ramp_up=ramp, ramp_down=ramp)}


def solve(units: pd.DataFrame, demand: np.ndarray) -> eld.Dispatch:
    return eld.solve(eld.Case.from_frames(units, demand))


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def year() -> None:
    demand = profile(8760)
    for name, units in fleets().items():
        seconds, result = timed(partial(solve, units, demand), 3)
        print(f"year, {name}: {seconds:.2f} s, {result.status}, cost {result.cost:.2f}; peak {peak_mb():.0f} MB")
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = timed(partial(result.to_excel, Path(folder, "year.xlsx")), 1)
    print(f"  its report: {seconds:.1f} s; peak {peak_mb():.0f} MB")
    seconds, cost = timed(partial(with_piqp, fleets()["ramps"], demand), 3)
    print(f"  one PIQP solve of the whole: {seconds:.2f} s, cost {cost:.2f}; peak {peak_mb():.0f} MB")


def with_battery(units: pd.DataFrame) -> eld.Case:
    storage = {"unit": ["battery"], "charge_max": BATTERY_MW, "discharge_max": BATTERY_MW}
    storage |= {"energy_max_mwh": BATTERY_MWH, "charge_efficiency": EFFICIENCY, "discharge_efficiency": EFFICIENCY}
    return eld.Case.from_frames(units, profile(8760), storage=storage)


def battery() -> None:
    demand = profile(8760)
    for name, units in fleets().items():
        seconds, result = timed(partial(eld.solve, with_battery(units)), 1)
        print(f"year with a battery, {name}: {seconds:.2f} s, {result.status}, cost {result.cost:.2f}")
    seconds, cost = timed(partial(with_piqp_and_battery, fleets()["no ramps"], demand), 1)
    print(f"  one PIQP solve, no ramps: {seconds:.2f} s, cost {cost:.2f}; peak {peak_mb():.0f} MB")


def five_minutes() -> eld.Case:
    """A year of 105,120 periods. The ramps allow a unit 2.5% of its range in each."""
    units = frames("38unit")["units"]
    ramp, hours = 0.025 * (units.pmax - units.pmin), np.arange(8760)
    demand = np.interp(np.arange(12 * 8760) / 12, hours, profile(8760))
    return eld.Case.from_frames(units.assign(ramp_up=ramp, ramp_down=ramp), demand, settings={"period_hours": 1 / 12})


def many_stores() -> eld.Case:
    random = np.random.default_rng(0)
    power_mw, efficiency = random.uniform(5, 30, 50), random.uniform(0.85, 0.97, 50)
    storage = {"unit": [f"store {index}" for index in range(50)], "charge_max": power_mw, "discharge_max": power_mw}
    storage |= {"energy_max_mwh": power_mw * random.uniform(1, 8, 50), "charge_efficiency": efficiency}
    return eld.Case.from_frames(fleets()["no ramps"], profile(8760), storage=storage)


def too_large_for_one_program(make_case: Callable[[], eld.Case]) -> None:
    seconds, result = timed(partial(eld.solve, make_case()), 1)
    print(f"{make_case.__name__}: {seconds:.1f} s, {result}; peak {peak_mb():.0f} MB")


def days() -> None:
    for name in ("10unit_day", "5unit_day"):
        result = eld.solve(name, time_limit=45)
        print(f"{name}: {result.seconds:.0f} s, cost {result.cost:.2f}, gap {result.gap:.2%}")


def beside_pypsa() -> None:
    for hours in (168, 720):
        for name, units in fleets().items():
            demand = profile(hours)
            ours, result = timed(partial(solve, units, demand))
            print(f"{hours} h, {name}: eld {ours:.3f} s, cost {result.cost:.2f}")
            for peer in (with_pypsa, with_pypsa_by_day):
                theirs, cost = timed(partial(peer, units, demand), 1)
                print(f"  {peer.__name__}: {theirs:.1f} s, cost {cost:.2f}")


def main() -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    sys.stdout.reconfigure(line_buffering=True)
    parts = {"year": year, "battery": battery, "days": days, "pypsa": beside_pypsa}
    parts["five_minutes"] = partial(too_large_for_one_program, five_minutes)
    parts["stores"] = partial(too_large_for_one_program, many_stores)
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
