"""Schedules: a year of the 38-unit system, a week and a month beside PyPSA with HiGHS, and the valve-point days."""

import logging
import resource
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from common import frames, timed

import eld_dispatch as eld

PEER_SECONDS = 120


def profile(hours: int) -> np.ndarray:
    hour = np.arange(hours)
    daily, seasonal = 1200 * np.sin(2 * np.pi * (hour - 9) / 24), 500 * np.cos(2 * np.pi * hour / 8760)
    return 6000 + daily + seasonal + np.random.default_rng(0).normal(0, 40, hours)


def with_pypsa(units: pd.DataFrame, demand: np.ndarray) -> float:
    """The cost, or NaN if it is not found in time."""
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


def main() -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    free = frames("38unit")["units"]
    fleets = {
        "no ramps": free,
        "ramps": free.assign(**dict.fromkeys(("ramp_up", "ramp_down"), 0.15 * (free.pmax - free.pmin))),
    }
    for name, units in fleets.items():
        seconds, result = timed(lambda units=units: eld.solve(eld.Case.from_frames(units, profile(8760))), 3)
        with tempfile.TemporaryDirectory() as folder:
            report, _ = timed(lambda result=result: result.to_excel(Path(folder, "year.xlsx")), 1)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"year, {name}: {seconds:.2f} s, {result.status}; report {report:.1f} s; peak {memory:.0f} MB", flush=True
        )
    for name in ("10unit_day", "5unit_day"):
        result = eld.solve(name, time_limit=45)
        print(
            f"{name}: {result.seconds:.0f} s, cost {result.cost:.2f}, gap {result.gap:.2%}",
            flush=True,
        )
    for hours in (168, 720):
        for name, units in fleets.items():
            demand = profile(hours)
            ours, result = timed(lambda units=units, demand=demand: eld.solve(eld.Case.from_frames(units, demand)))
            print(f"{hours} h, {name}: eld {ours:.3f} s, cost {result.cost:.2f}")
            for peer in (with_pypsa, with_pypsa_by_day):
                theirs, cost = timed(partial(peer, units, demand), 1)
                print(f"  {peer.__name__}: {theirs:.1f} s, cost {cost:.2f}", flush=True)


if __name__ == "__main__":
    main()
