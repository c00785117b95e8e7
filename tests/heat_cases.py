"""Random small cases with heat, and an independent model of them in SCIP. It uses none of the product's code."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyscipopt

import eld_dispatch as eld


@dataclass(frozen=True)
class HeatCase:
    units: list[dict]
    cogeneration: list[dict]
    fans: dict[str, tuple[np.ndarray, np.ndarray]]  # by unit: a centre, and corners that can all be seen from it
    boilers: list[dict]
    demand_mw: np.ndarray
    heat_mwth: np.ndarray
    b: np.ndarray | None
    tie_mw: float | None  # between the buses A and B; all load is at A
    commit: bool

    @property
    def makers(self):
        return self.units + self.cogeneration

    def with_more_heat(self, period, mwth):
        return replace(self, heat_mwth=self.heat_mwth + mwth * (np.arange(len(self.heat_mwth)) == period))

    def case(self):
        corners = [(name, *corner) for name, (_, own) in self.fans.items() for corner in own]
        load = {"A" if self.tie_mw else "demand_mw": self.demand_mw, "heat_mwth": self.heat_mwth}
        tables = {
            "units": pd.DataFrame(self.units),
            "cogeneration": pd.DataFrame(self.cogeneration),
            "regions": pd.DataFrame(corners, columns=["unit", "power_mw", "heat_mwth"]),
            "boilers": pd.DataFrame(self.boilers) if self.boilers else None,
            "demand": pd.DataFrame({"period": 1 + np.arange(len(self.demand_mw)), **load}),
            "settings": {"commit": "yes" if self.commit else "no", "loss_base_mva": 1},
            "losses": self.b,
        }
        if self.tie_mw:
            tables["branches"] = {"branch": ["AB"], "from_bus": ["A"], "to_bus": ["B"], "limit_mw": [self.tie_mw]}
        return eld.Case.from_frames(**tables)


def _fan(rng):
    centre = rng.uniform([70, 45], [130, 70]).round()
    if rng.random() < 0.1:  # a back-pressure unit
        return centre, np.array([centre / 2, 1.5 * centre])
    count = rng.integers(4, 9)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(-0.3, 0.3, count) + rng.random()) / count
    offsets = rng.uniform(0.25, 1, (count, 1)) * [65, 45] * np.column_stack([np.cos(angles), np.sin(angles)])
    step = rng.choice([0.1, 5])  # the second gives upright edges, and corners in line
    corners = centre + (offsets / step).round() * step
    to_next = np.roll(corners, -1, axis=0) - centre
    if ((corners - centre)[:, 0] * to_next[:, 1] - (corners - centre)[:, 1] * to_next[:, 0] <= 1).any():
        return _fan(rng)
    return centre, corners[:: rng.choice([1, -1])]


def random_heat_case(seed):
    rng = np.random.default_rng(seed)
    periods = rng.choice([1, 1, 2, 3])
    commit, has_valves, has_ramps = rng.random(3) < 0.4
    has_losses, has_tie = np.arange(2) == rng.integers(5)

    def operation():
        columns = {"bus": rng.choice(["A", "B"])} if has_tie else {}
        if has_ramps:
            columns |= dict.fromkeys(("ramp_up", "ramp_down"), rng.uniform(15, 60))
        return columns | ({"startup_cost": rng.uniform(0, 400), "initial_h": rng.choice([-5, 5])} if commit else {})

    def curve():
        return {"cost_const": rng.uniform(0, 600), "cost_linear": rng.uniform(8, 35), "cost_quad": rng.uniform(0, 0.05)}

    def heat_curve():
        return {"cost_heat": rng.uniform(-2, 20), "cost_heat_quad": rng.uniform(0, 0.05) * (rng.random() < 0.8)}

    units = [
        {"unit": f"G{number}", "pmin": rng.choice([0, 20]), "pmax": rng.uniform(80, 160), **curve(), **operation()}
        | ({"valve_amp": rng.uniform(30, 150), "valve_freq": rng.uniform(0.04, 0.08)} if has_valves else {})
        for number in range(rng.integers(1, 3))
    ]
    if rng.random() < 0.3:
        units.append(units[0] | {"unit": "twin", "cost_const": rng.uniform(0, 600)})
    cogeneration = [
        {"unit": f"C{number}", **curve(), **heat_curve(), **operation(), "fuel_price": rng.choice([1, 1.5])}
        | {"cost_cross": rng.choice([0, 0.01, 0.03, -0.02, 0.1])}
        for number in range(rng.integers(1, 4))
    ]
    boilers = [
        {"unit": f"B{number}", "hmin": rng.choice([0, 5]), "hmax": rng.choice([40, 2000]), "cost_const": 100}
        | heat_curve()
        for number in range(rng.choice([0, 1, 1, 2]))
    ]
    fans = {unit["unit"]: _fan(rng) for unit in cogeneration}
    power_mw, heat_mwth = sum(centre for centre, _ in fans.values())
    demand_mw = (power_mw + sum(unit["pmax"] for unit in units) / 2) * rng.uniform(0.65, 1.25, periods)
    heat_mwth = (heat_mwth + 15 * len(boilers)) * rng.uniform(0.55, 1.4, periods)
    b = np.diag(rng.uniform(5e-5, 2e-4, len(units + cogeneration))) + 2e-5 if has_losses else None
    tie_mw = rng.uniform(100, 250) if has_tie else None
    return HeatCase(units, cogeneration, fans, boilers, demand_mw, heat_mwth, b, tie_mw, bool(commit))


def _triangles(fan):
    centre, corners = fan
    return [(centre, corner, following) for corner, following in zip(corners, np.roll(corners, -1, 0), strict=True)]


def _cost(unit, on, p, h, ripple):
    cost = unit["cost_const"] * on + (unit.get("cost_linear", 0) + unit.get("cost_quad", 0) * p) * p + ripple
    cost += (unit.get("cost_heat", 0) + unit.get("cost_heat_quad", 0) * h + unit.get("cost_cross", 0) * p) * h
    return unit.get("fuel_price", 1) * cost


def scip_optimum(case, seconds=20):
    """Its status, least cost and bound."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": 1e-7, "numerics/feastol": 1e-7})
    costs, before = [], {}

    def charge(cost):
        costs.append(model.addVar(lb=-1e6))
        model.addCons(costs[-1] >= cost)

    for demand_mw, heat_mwth in zip(case.demand_mw, case.heat_mwth, strict=True):
        outputs, heats = [], []
        for unit in case.makers:
            on, p, h = model.addVar(vtype="B", lb=0 if case.commit else 1), model.addVar(ub=500), model.addVar(ub=500)
            if unit["unit"] in case.fans:
                _in_region(model, case.fans[unit["unit"]], on, p, h)
            else:
                model.addCons(p >= unit["pmin"] * on)
                model.addCons(p <= unit["pmax"] * on)
                model.addCons(h == 0)
            ripple = model.addVar(ub=200)
            for sign in (1, -1) if "valve_amp" in unit else ():
                sine = pyscipopt.sin(unit["valve_freq"] * (unit["pmin"] * on - p))
                model.addCons(ripple >= sign * unit["valve_amp"] * sine)
            charge(_cost(unit, on, p, h, ripple))
            was_on, was_mw = before.get(unit["unit"], (int(unit.get("initial_h", 1) > 0), None))
            if case.commit:
                start = model.addVar()
                model.addCons(start >= on - was_on)
                charge(unit["startup_cost"] * start)
            for sign in (1, -1) if "ramp_up" in unit and was_mw is not None else ():
                model.addCons(sign * (p - was_mw) <= unit["ramp_up"] + 500 * (2 - on - was_on))
            before[unit["unit"]] = on, p
            outputs.append(p)
            heats.append(h)
        for boiler in case.boilers:
            heats.append(model.addVar(lb=boiler["hmin"], ub=boiler["hmax"]))
            charge(_cost(boiler, 1, 0, heats[-1], 0))
        model.addCons(sum(outputs) - _loss(case, outputs) == demand_mw)
        model.addCons(sum(heats) == heat_mwth)
        if case.tie_mw:
            model.addCons(_sent_mw(case, outputs) <= case.tie_mw)
    model.setObjective(sum(costs))
    model.optimize()
    return model.getStatus(), model.getObjVal() if model.getNSols() else math.inf, model.getDualbound()


def _in_region(model, fan, on, p, h):
    chosen, weighted = [], []
    for triangle in _triangles(fan):
        chosen.append(model.addVar(vtype="B"))
        weights = [model.addVar() for _ in triangle]
        model.addCons(sum(weights) == chosen[-1])
        weighted += zip(weights, triangle, strict=True)
    model.addCons(sum(chosen) == on)
    for axis, value in enumerate((p, h)):
        model.addCons(value == sum(float(corner[axis]) * weight for weight, corner in weighted))


def _loss(case, outputs):
    return 0 if case.b is None else sum(float(b) * outputs[i] * outputs[j] for (i, j), b in np.ndenumerate(case.b))


def _sent_mw(case, outputs):
    return sum(p * int(unit["bus"] == "B") for unit, p in zip(case.makers, outputs, strict=True))


def _is_in_triangle(point, triangle):
    corners = np.array(triangle)
    edges, to_point = np.roll(corners, -1, 0) - corners, point - corners
    sides = (edges[:, 0] * to_point[:, 1] - edges[:, 1] * to_point[:, 0]) / np.hypot(*edges.T)
    is_in_box = (corners.min(0) - 2e-6 <= point).all() and (point <= corners.max(0) + 2e-6).all()
    return is_in_box and (sides.min() >= -2e-6 or sides.max() <= 2e-6)


def recomputed_cost(case, periods):
    """Of a result's JSON, which must keep the balances, the limits and the regions."""
    cost, was_on = 0.0, {unit["unit"]: unit.get("initial_h", 1) > 0 for unit in case.makers}
    for period, demand_mw, heat_mwth in zip(periods, case.demand_mw, case.heat_mwth, strict=True):
        outputs = [period["output_mw"][unit["unit"]] for unit in case.makers]
        assert abs(sum(outputs) - _loss(case, outputs) - demand_mw) < 2e-6
        assert abs(sum(period["heat_mwth"].values()) - heat_mwth) < 2e-6
        assert not case.tie_mw or _sent_mw(case, outputs) < case.tie_mw + 5e-6
        for unit, p in zip(case.makers, outputs, strict=True):
            name = unit["unit"]
            on, h = not case.commit or name in period["running"], period["heat_mwth"].get(name, 0)
            if not on:
                assert p == h == 0
            elif name in case.fans:
                assert any(_is_in_triangle(np.array([p, h]), own) for own in _triangles(case.fans[name]))
            else:
                assert unit["pmin"] - 2e-6 < p < unit["pmax"] + 2e-6
            ripple = abs(unit.get("valve_amp", 0) * math.sin(unit.get("valve_freq", 0) * (unit.get("pmin", 0) - p)))
            cost += on * (_cost(unit, 1, p, h, ripple) + unit.get("startup_cost", 0) * (not was_on[name]))
            was_on[name] = on
        for boiler in case.boilers:
            h = period["heat_mwth"][boiler["unit"]]
            assert boiler["hmin"] - 2e-6 < h < boiler["hmax"] + 2e-6
            cost += _cost(boiler, 1, 0, h, 0)
    return cost
