"""Cases too large to settle in their time limit. Exits with 1 if one takes longer than the limit + 10% + 1 s."""

import sys
from functools import partial

import numpy as np
import pandapower.networks
import pandas as pd
from common import frames, timed

import eld_dispatch as eld


def daily_shape(hours: int) -> np.ndarray:
    return 0.85 + 0.15 * np.sin(2 * np.pi * (np.arange(hours) - 9) / 24)


def valve_point_week(count: int, hours: int, with_losses: bool) -> eld.Case:
    """Units of the 40-unit system, each moved by up to 5%, with ramps and a dense B."""
    random = np.random.default_rng(0)
    units = frames("40unit")["units"].drop(columns="unit").sample(count, replace=True, random_state=0)
    units = units.reset_index(drop=True) * random.uniform(0.95, 1.05, units.shape)
    units["ramp_up"] = units["ramp_down"] = 0.2 * (units.pmax - units.pmin)
    factors = random.uniform(0, 1, (count, count))
    b = factors @ factors.T
    b *= 0.03 * units.pmax.sum() / (units.pmax @ b @ units.pmax)  # 3% is lost at full output
    demand = 0.8 * units.pmax.sum() * daily_shape(hours)
    return eld.Case.from_frames(units, demand, losses=pd.DataFrame(b) if with_losses else None)


def main() -> int:
    net = pandapower.networks.case300()
    network_day = {"demand": net.load.p_mw.sum() * (0.5 + 0.5 * daily_shape(24))}
    cases = {
        "100 valve-point units, dense B, 168 h": (valve_point_week(100, 168, with_losses=True), {}),
        "100 valve-point units, no losses, 168 h": (valve_point_week(100, 168, with_losses=False), {}),
        "20 valve-point units, dense B, 2,000 h": (valve_point_week(20, 2000, with_losses=True), {}),
        "400 valve-point units, dense B, 24 h": (valve_point_week(400, 24, with_losses=True), {}),
        "case300 with AC losses, 24 h": (eld.from_pandapower(net), network_day),
    }
    late = 0
    for name, (case, options) in cases.items():
        eld.solve(case, time_limit=1, **options)  # compiles what this kind of case needs
        for method, limit in (("auto", 1), ("auto", 3), ("auto", 10), ("exact", 3), ("cdmde", 3)):
            seconds, result = timed(partial(eld.solve, case, method=method, time_limit=limit, **options), 1)
            is_late = seconds > 1.1 * limit + 1
            late += is_late
            gap = "no bound" if result.gap is None else f"gap {result.gap:.2%}"
            verdict = f"{result.status}, {gap}"
            print(
                f"{name}; {method}, limit {limit}: {seconds:.1f} s{' LATE' if is_late else ''}; {verdict}", flush=True
            )
    return 1 if late else 0


if __name__ == "__main__":
    sys.exit(main())
