"""Seeded cases of buses and branches, and their optimum from a plain LP with angles of its own for every outage."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import linprog

NONE = np.nan


def random_tables(seed, periods=3, events=False, shedding=None):
    """Meshed areas, which ties of every sort join, and sometimes a bus that nothing reaches."""
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 5, random.integers(1, 4))
    area = np.repeat(np.arange(len(sizes)), sizes)
    bus = np.array([f"b{index}" for index in range(len(area))])
    rows = []
    for own in (bus[area == index] for index in range(len(sizes))):
        ends = list(zip(own, np.roll(own, 1), strict=True)) if len(own) > 1 else []
        ends += [random.choice(own, 2, replace=False) for _ in range(random.integers(2) if len(own) > 1 else 0)]
        for start, end in ends:
            row = {"from_bus": start, "to_bus": end, "reactance": random.uniform(0.05, 0.3)}
            row["shift_deg"] = random.choice([0, 0, 0, random.uniform(-2, 2)])
            row["emergency_mw"] = random.choice([NONE, NONE, random.uniform(80, 160)])
            rows.append(row | {"cost": random.choice([0, 0, 0, 0, 0, random.uniform(0, 4)])})
    for _ in range(random.integers(1, 5) if len(bus) > 1 else 0):
        start, end = random.choice(bus, 2, replace=False)
        row = {"from_bus": start, "to_bus": end, "cost": random.choice([0, random.uniform(0, 4)])}
        rows.append(row | {"efficiency": random.choice([1, 1, 1, random.uniform(0.8, 0.99)])})
    for index, row in enumerate(rows):
        row["branch"] = f"k{index}"
        row["limit_mw"] = random.choice([NONE, *random.uniform(25, 110, 5)])
        is_lossless = row.get("efficiency", 1) == 1
        row["limit_back_mw"] = random.choice([NONE, NONE, random.uniform(10, 110)]) if is_lossless else NONE
    count = len(bus) + 2
    tables = {
        "buses": {"bus": bus, "area": [f"a{index}" for index in area], "load_share": random.integers(1, 4, len(bus))},
        "branches": rows,
        "units": {
            "unit": [f"g{index}" for index in range(count)],
            "bus": random.choice(bus, count),
            "pmin": random.choice([0, 0, 5], count),
            "pmax": random.uniform(60, 160, count),
            "cost_linear": random.uniform(10, 60, count),
        },
        "demand": {"period": np.arange(1, periods + 1)},
    }
    if random.random() < 0.5:
        tables["demand"]["demand_mw"] = random.uniform(15, 45, periods) * len(bus)
    else:
        tables["demand"] |= {f"a{index}": random.uniform(15, 45, periods) * size for index, size in enumerate(sizes)}
    if events and rows:
        tables["events"] = [
            {"subject": random.choice(rows)["branch"], "from": first, "to": random.integers(first, periods + 1)}
            | ({"state": "off"} if random.random() < 0.7 else {"pmax": random.choice([0, *random.uniform(5, 50, 4)])})
            for first in random.integers(1, periods + 1, 4)
        ]
    if random.random() < 0.7 if shedding is None else shedding:
        tables["settings"] = {"setting": ["unserved_price"], "value": [300]}
    return {name: pd.DataFrame(table) for name, table in tables.items() if len(table)}


class Program:
    def __init__(self):
        self.costs, self.bounds, self.equal, self.at_most = [], [], [], []

    def variable(self, low=-np.inf, high=np.inf, cost=0.0):
        self.costs.append(cost)
        self.bounds.append((low, high))
        return len(self.costs) - 1

    def least_cost(self):
        def matrix(rows):
            values = np.zeros((len(rows) + 1, len(self.costs)))
            for row, (terms, _) in enumerate(rows):
                for column, weight in terms:
                    values[row, column] += weight
            return values, [side for _, side in rows] + [0]

        return linprog(self.costs, *matrix(self.at_most), *matrix(self.equal), self.bounds).fun


def records(tables, name):
    rows = tables[name].to_dict("records") if name in tables else []
    return [{key: value for key, value in row.items() if not pd.isna(value)} for row in rows]


def bus_loads(tables, period):
    demand, buses = tables["demand"].iloc[period], tables["buses"]
    if "demand_mw" in demand:
        return dict(zip(buses.bus, demand.demand_mw * buses.load_share / buses.load_share.sum(), strict=True))
    share = buses.load_share / buses.groupby("area").load_share.transform("sum")
    return dict(zip(buses.bus, demand[buses.area].to_numpy() * share, strict=True))


def branches_in(tables, period):
    """Those in service, with their limits and what events cap them at."""
    branches = []
    for row in records(tables, "branches"):
        events = [own for own in records(tables, "events") if own["subject"] == row["branch"]]
        events = [own for own in events if own["from"] <= period + 1 <= own["to"]]
        most = row.get("limit_mw", np.inf)
        back = row.get("limit_back_mw", most if row.get("efficiency", 1) == 1 else 0)
        cap = min((own.get("pmax", np.inf) for own in events), default=np.inf)
        if not any("state" in own for own in events):
            branches.append(row | {"least": -min(back, cap), "most": min(most, cap), "cap": cap})
    return branches


def islands(buses, lines):
    graph = nx.MultiGraph([(line["from_bus"], line["to_bus"]) for line in lines])
    graph.add_nodes_from(buses)
    return list(nx.connected_components(graph))


def add_flows(program, lines, supply, load, factor=None):
    """Kirchhoff's laws. With a factor, the limits are those after an outage, and flows cost nothing."""
    angle, terms = {bus: program.variable() for bus in load}, {bus: list(own) for bus, own in supply.items()}
    for line in lines:
        limits = line["least"], line["most"]
        if factor and "emergency_mw" in line:
            most = min(line["emergency_mw"], factor * line["cap"])
            limits = -most, most
        elif factor:
            limits = factor * limits[0], factor * limits[1]
        flow = program.variable(*limits)
        drop = [(flow, line["reactance"]), (angle[line["from_bus"]], -1), (angle[line["to_bus"]], 1)]
        program.equal.append((drop, -100 * np.radians(line.get("shift_deg", 0))))
        terms[line["from_bus"]].append((flow, -1))
        terms[line["to_bus"]].append((flow, 1))
        if not factor:
            add_transfer_cost(program, flow, line)
    program.equal += [(terms[bus], load[bus]) for bus in load]


def add_transfer_cost(program, flow, branch):
    size = program.variable(0, cost=branch.get("cost", 0))
    program.at_most += [([(flow, sign), (size, -1)], 0) for sign in (1, -1)]


def period_cost(tables, period, factor=None, generator_outages=False, more_load=None, off=()):
    """None if infeasible. `factor` asks for N-1, and the units in `off` are available but do not run."""
    program, load, units = Program(), bus_loads(tables, period), records(tables, "units")
    load = {bus: mw + (more_load or {}).get(bus, 0) for bus, mw in load.items()}
    supply = {bus: [] for bus in load}
    for unit in units:
        unit["top"] = 0 if unit["unit"] in off else unit["pmax"]
        unit["output"] = program.variable(min(unit["pmin"], unit["top"]), unit["top"], unit["cost_linear"])
        supply[unit["bus"]].append((unit["output"], 1))
    for bus in load if "settings" in tables else ():
        supply[bus].append((program.variable(0, load[bus], 300), 1))
    branches = branches_in(tables, period)
    lines = [row for row in branches if "reactance" in row]
    for tie in (row for row in branches if "reactance" not in row):
        flow = program.variable(tie["least"], tie["most"])
        add_transfer_cost(program, flow, tie)
        supply[tie["from_bus"]].append((flow, -1))
        supply[tie["to_bus"]].append((flow, tie.get("efficiency", 1)))
    add_flows(program, lines, supply, load)
    parts = islands(load, lines)
    for lost in lines if factor else ():
        if len(islands(load, kept := [line for line in lines if line is not lost])) == len(parts):
            add_flows(program, kept, supply, load, factor)
    for lost in units if generator_outages else ():
        part = next(part for part in parts if lost["bus"] in part)
        if others := [unit for unit in units if unit is not lost and unit["bus"] in part]:
            after = {bus: list(own) for bus, own in supply.items()}
            after[lost["bus"]].append((lost["output"], -1))
            for unit in others:
                after[unit["bus"]].append((lost["output"], unit["pmax"] / sum(own["pmax"] for own in others)))
            add_flows(
                program, [line for line in lines if line["from_bus"] in part], after, {b: load[b] for b in part}, factor
            )
            program.at_most.append(([(own["output"], 1) for own in (lost, *others)], sum(own["top"] for own in others)))
    return program.least_cost()


def least_cost(tables, *security):
    costs = [period_cost(tables, period, *security) for period in range(len(tables["demand"]))]
    return None if None in costs else sum(costs)
