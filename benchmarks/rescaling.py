"""A random case in other units of money and power."""

from dataclasses import replace

import numpy as np
from random_cases import Sample
from stated_tables import Tables

RESCALED_SHARE = 1 / 3

# The powers of money and of MW in each unit. Mass and fuel are scaled like money, so that their prices stay.
POWER, MONEY, PRICE, PLAIN = (0, 1), (1, 0), (1, -1), (0, 0)
DIMENSIONS = {
    POWER: (
        *("pmin", "pmax", "p_prev", "ramp_up", "ramp_down", "reserve_max", "low", "high"),
        *("startup_limit", "shutdown_limit", "charge_max", "discharge_max"),
        *("energy_min_mwh", "energy_max_mwh", "energy_start_mwh", "energy_end_mwh"),
        *("requirement_mw", "max_mw", "offline_mw", "buy_max_mw", "sell_max_mw", "limit_mw", "limit_back_mw"),
    ),
    MONEY: ("cost_const", "valve_amp", "emission_const", "emission_exp_amp", "startup_cost", "shutdown_cost"),
    PRICE: ("cost_linear", "cost_om", "emission_linear", "water_value", "shortfall_price", "buy_price", "sell_price"),
    (0, -1): ("valve_freq", "emission_exp_rate"),
    (1, -2): ("cost_quad", "emission_quad"),
}
COLUMNS_OF_ONE_TABLE = {("startups", "cost"): MONEY, ("branches", "cost"): PRICE, ("reserve_offers", "price"): PRICE}
SERIES_OF_POWER = ("demand", "availability", "minimum", "requirements", "inflow")
MEASURES = {"output": POWER, "energy": POWER, "fuel": MONEY, "emission": MONEY, "running": PLAIN}


def random_scale(seed: int) -> tuple[float, float]:
    """The factors on money and on power."""
    rng = np.random.default_rng([seed, 1])
    if rng.random() > RESCALED_SHARE:
        return 1.0, 1.0
    money = rng.choice([1e-9, 1e9, 2.0 ** rng.integers(-29, 30), 10 ** rng.uniform(-9, 9)])
    power = rng.choice([1, 1e-3, 1e3, 2.0 ** rng.integers(-9, 10), 10 ** rng.uniform(-3, 3)])
    return float(money), float(power)


def rescaled_sample(sample: Sample, money: float, power: float) -> Sample:
    options = {name: value * money if name == "emission_cap" else value for name, value in sample.options.items()}
    return replace(sample, tables=rescaled(sample.tables, money, power), options=options)


def rescaled(original: Tables, money: float, power: float) -> Tables:
    """The same case in other units: its optimum costs `money` times as much, at outputs `power` times as large."""

    def factor(dimension: tuple[int, int]) -> float:
        return money ** dimension[0] * power ** dimension[1]

    by_column = {column: dimension for dimension, columns in DIMENSIONS.items() for column in columns}
    tables = {name: table.copy() for name, table in original.items()}
    for name, table in tables.items():
        for column in table.columns.difference(["period"]):
            dimension = POWER if name in SERIES_OF_POWER else by_column.get(column)
            if dimension := COLUMNS_OF_ONE_TABLE.get((name, column), dimension):
                table[column] = table[column] * factor(dimension)
    if "losses" in tables:
        names = tables["losses"].columns[1:]
        by_row = [1 / power] * len(names) + [1, power]  # B, B0, B00
        tables["losses"][names] = tables["losses"][names].mul(by_row, axis=0)
    if (limits := tables.get("limits")) is not None:
        of_measure = np.array([factor(MEASURES[measure]) for measure in limits.measure])
        for column in limits.columns.intersection(["min", "max", "price"]):
            limits[column] = limits[column] * (money / of_measure if column == "price" else of_measure)
    if "settings" in tables:
        is_price = tables["settings"].setting == "unserved_price"
        tables["settings"].loc[is_price, "value"] *= money / power
    return tables
