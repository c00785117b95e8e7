"""Tables over time → each unit's least output, and its fuel price, in each period."""

import numpy as np

from ..._model.errors import CaseError
from ..._model.parts import TOLERANCE_MW, ByPeriod
from ..._model.schema import FUEL_PRICE, MAX_UNIT_PERIODS
from ..._model.system import System
from ..._model.text import listed, mw
from ..cells import Findings, Table, key, numbers
from .availability import columns_by_unit
from .periods import labels_and_moments, period_labels
from .table import TimedTable


def check_minimum(table: Table, system: System, findings: Findings) -> None:
    """Against pmax and the availability, once the periods of both are matched to the demand's."""
    minimum = system.minimum
    if minimum is None:
        return
    given = minimum.as_given or minimum
    columns = columns_by_unit(table, system.units, "minimum", Findings())[0]
    for row, unit, text in _too_high(minimum, system):
        cell = row if given is minimum else int(np.argmax(given.values[:, unit] == minimum.values[row, unit]))
        findings.in_cell(columns[unit].place(cell), text, "minimum")


def check_minimum_fits(system: System) -> None:
    """The same check, after another demand or availability is given."""
    if system.minimum and (faults := _too_high(system.minimum, system)):
        raise CaseError(*(f"{system.label}: {text}" for _, _, text in faults))


def _too_high(minimum: ByPeriod, system: System) -> list[tuple[int, int, str]]:
    """The first such period of each unit: its row, the unit, and the fault in words."""
    available, units = system.availability, system.units
    upper_mw = np.tile(units.pmax, (len(minimum.periods), 1))
    if available:
        same_rows = available.periods == minimum.periods
        row_of = {period: row for row, period in enumerate(available.periods)}
        for row, period in enumerate(minimum.periods):
            if period in row_of:
                upper_mw[row] = np.fmin(units.pmax, available.values[row if same_rows else row_of[period]])
    is_above = units.in_service & (minimum.values > upper_mw + TOLERANCE_MW)
    faults = []
    for unit in np.flatnonzero(is_above.any(axis=0)).tolist():
        row = int(is_above[:, unit].argmax())
        least = f"the minimum of unit {units.names[unit]!r} ({mw(minimum.values[row, unit])})"
        most = f"the {mw(upper_mw[row, unit])} that it can make in period {minimum.periods[row]}"
        faults.append((row, unit, f"{least} is above {most}"))
    return faults


def read_fuel_prices(table: Table, system: System, findings: Findings, is_by_unit: bool) -> ByPeriod:
    """A column is a unit's or a fuel type's. A unit's own price comes before its fuel's."""
    units, periods = system.units, period_labels(table, findings)
    if len(periods) * len(units.names) > MAX_UNIT_PERIODS:
        raise CaseError(f"{table.where}: units × periods is over the limit of {MAX_UNIT_PERIODS:,}")
    index = {name: unit for unit, name in enumerate(units.names)}
    name_keys, fuel_keys = np.array([*map(key, units.names)]), np.array([*map(key, units.fuel_type)])
    by_fuel = np.full((len(periods), len(index)), np.nan)
    by_unit = by_fuel.copy()
    unknown = []
    for column in (column for name, column in table.columns.items() if name != "period"):
        name = column.header
        burners = np.flatnonzero((fuel_keys == key(name)) & (fuel_keys != ""))
        named = [index[name]] if name in index else np.flatnonzero(name_keys == key(name)).tolist()
        if not len(burners) and len(named) != 1:
            unknown.append(column)
            continue
        prices = numbers(column, FUEL_PRICE, lambda _, name=name: repr(name), findings)  # type: ignore[misc]
        # A name that is both a unit's and a fuel's stands for the fuel, unless the table was saved by unit.
        is_own = name in index and (is_by_unit or _lists_every_unit(table, burners, units.names))
        is_of_fuel = len(burners) > 0 and not is_own
        if is_of_fuel:
            by_fuel[:, burners] = prices[:, None]
        else:
            by_unit[:, named[0]] = prices
    if unknown:
        findings.problems.append(
            f"{unknown[0].place(-1)}: {listed(repr(column.header) for column in unknown)} is neither a unit nor the "
            "fuel_type of one; correct the name, or remove the column"
        )
    periods, moments = labels_and_moments(table, periods)
    marks = table.marks if isinstance(table, TimedTable) else ""
    return ByPeriod(periods, np.where(np.isnan(by_unit), by_fuel, by_unit), marks, moments=moments)


def check_all_priced(table: Table, system: System, findings: Findings) -> None:
    """For units whose curves are heat, and that have no price of their own to fall back on."""
    curves, units = system.curves, system.units
    if system.fuel_prices is None or findings.problems:
        return
    burns = np.zeros(len(units.names), bool)
    burns[curves.unit[np.any([curves.cost_const, curves.cost_linear, curves.cost_quad], axis=0)]] = True
    is_unpriced = np.isnan(system.fuel_prices.values) & burns & units.in_service
    if is_unpriced.any():
        period = system.fuel_prices.periods[int(is_unpriced.any(axis=1).argmax())]
        names = listed(units.names[unit] for unit in np.flatnonzero(is_unpriced.any(axis=0)))
        findings.problems.append(
            f"{table.where}: a price is missing for {names}, first in period {period}. Give one here, under the "
            "unit's name or its fuel_type, or give the units a fuel_price column"
        )


def _lists_every_unit(table: Table, burners: np.ndarray, names: tuple[str, ...]) -> bool:
    return all(f"unit {names[unit]}" in table.columns for unit in burners)
