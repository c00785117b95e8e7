"""What a sweep varies, and over which values: NAME=VALUES, or a keyword in Python."""

import csv
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from itertools import islice
from numbers import Real
from typing import Any, Literal

import numpy as np

from .._components.alterations import units_that_can_fail
from .._model import CaseError, Ints, System, listed
from .._model.schema import MAX_NUMBER

Quantity = Literal["demand", "emission_price", "emission_cap", "fuel_price", "outage"]

MOST_POINTS = 10_000  # more is taken for a slip of the keyboard
NAMES = "demand, emission_price, emission_cap, fuel_price.FUEL, fuel_price.UNIT or outage"

_QUANTITIES: dict[str, Quantity] = {
    "demand": "demand",
    "demand_mw": "demand",
    "load": "demand",
    "emission_price": "emission_price",
    "emission_cap": "emission_cap",
    "fuel_price": "fuel_price",
    "fuel_prices": "fuel_price",
    "outage": "outage",
    "outages": "outage",
}
# fuel_price.gas, fuel_price:gas, fuel_price_gas, fuel_price[gas], price.gas; gas_price, gas.fuel_price
_FUEL_NAMES = (
    re.compile(r"(?:fuel[_ -]?)?prices?[\[(](.+)[\])]", re.IGNORECASE),
    re.compile(r"(?:fuel[_ -]?)?prices?[.:_ -](.+)", re.IGNORECASE),
    re.compile(r"(.+?)[.:_ -](?:fuel[_ -]?)?price", re.IGNORECASE),
)
_REACHES_STOP_WITHIN = Decimal("1e-9")  # of a step, as 0:1:0.333333333333 should


@dataclass(frozen=True)
class Parameter:
    quantity: Quantity
    subject: str = ""  # the fuel type or unit whose price it is; empty for all units

    @property
    def name(self) -> str:
        return f"{self.quantity}.{self.subject}" if self.subject else self.quantity


@dataclass(frozen=True)
class Values:
    numbers: tuple[float, ...]
    in_percent: bool


def split_assignment(text: str) -> tuple[str, str]:
    name, sign, values = text.partition("=")
    if not (sign and name.strip()):
        raise CaseError(f"{text}: expected NAME=VALUES, such as demand=800:1200:50. NAME is {NAMES}")
    return name.strip(), values.strip()


def parameter_named(name: str) -> Parameter | None:
    if quantity := _QUANTITIES.get(re.sub("[ -]", "_", name.casefold())):
        return Parameter(quantity)
    for pattern in _FUEL_NAMES:
        if match := pattern.fullmatch(name):
            return Parameter("fuel_price", match[1].strip())
    return None


def read_parameter(name: str, system: System) -> Parameter:
    """A fuel type on its own stands for its price."""
    parameter = parameter_named(name)
    if parameter and _folded(name) != "unservedprice":  # an option's name, though it reads like a fuel's price
        return parameter
    if _matching(name, system.units.fuel_type):
        return Parameter("fuel_price", name)
    raise CaseError(f"{name} cannot be swept. NAME is {NAMES}")


def units_burning(parameter: Parameter, system: System) -> Ints:
    """As in a table of fuel prices, a unit's name comes before a fuel type."""
    units, subject = system.units, parameter.subject
    if not subject:
        return np.arange(len(units.names))
    for matches in (_equal_to, _matching):
        if chosen := matches(subject, units.names) or matches(subject, units.fuel_type):
            return np.array(chosen)
    fuels = [fuel for fuel in dict.fromkeys(units.fuel_type) if fuel]
    known = f"The fuel types are {listed(fuels)}" if fuels else "The case has no fuel_type column"
    raise CaseError(
        f"{system.label}: {subject!r} is neither a fuel type nor a unit. {known}; the units are {listed(units.names)}. "
        f"Write fuel_price.NAME=VALUES; a sweep can vary {NAMES}"
    )


def _equal_to(name: str, names: tuple[str, ...]) -> list[int]:
    return [position for position, other in enumerate(names) if other == name]


def _matching(name: str, names: tuple[str, ...]) -> list[int]:
    """A keyword cannot hold a space, so natural_gas stands for "Natural gas"."""
    return _equal_to(_folded(name), tuple(map(_folded, names)))


def _folded(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def read_outages(given: Any, system: System) -> list[int]:
    names, can_fail = system.units.names, units_that_can_fail(system).tolist()
    if isinstance(given, str):
        if given.strip().casefold() == "all":
            given = [names[unit] for unit in can_fail]
        elif given not in system.units.positions:
            given = next(csv.reader([" ".join(given.splitlines())], skipinitialspace=True))
        else:
            given = [given]
    if not isinstance(given, Iterable) or not (wanted := [str(name) for name in given]):
        raise CaseError(f"outage: give all, or a list of units, such as outage={names[0]}")
    position = system.units.positions
    chosen = []
    for name in wanted:
        found = [position[name]] if name in position else _matching(name, names)
        if len(found) != 1:
            raise CaseError(f"{system.label}: outage: no unit is named {name!r}. Give all, or any of {listed(names)}")
        if found[0] not in can_fail:
            raise CaseError(f"{system.label}: outage: {name} is out of service already, or is the end of a DC line")
        chosen += found
    return chosen


def is_several(given: Any) -> bool:
    """Whether a keyword holds values to sweep, and not one number, a table or a file."""
    if isinstance(given, str):
        return bool(re.fullmatch(r"[\d\s.eE+-]*[:,%][\d\s.eE+:,%-]*", given))
    is_table = isinstance(given, Mapping) or getattr(given, "ndim", 1) != 1
    return isinstance(given, Iterable) and not is_table


def read_values(name: str, given: Any) -> Values:
    """START:STOP:STEP, a comma list, or a sequence. Percentages carry a % sign."""
    is_range = isinstance(given, str) and ":" in given
    if isinstance(given, str):
        items: list[Any] = given.split(":" if is_range else ",") if given.strip() else []
    elif is_several(given):
        items = list(islice(given, MOST_POINTS + 1))  # so that a huge range is refused without being built
    else:
        items = [given]
    if not items:
        raise CaseError(f"{name}: there are no values. Give START:STOP:STEP or a comma list")
    if is_range and len(items) != 3:
        raise CaseError(f"{name}={given}: a range is START:STOP:STEP, such as 800:1200:50")
    has_sign = [isinstance(item, str) and item.strip().endswith("%") for item in items]
    if any(has_sign) and not (is_range or all(has_sign)):
        raise CaseError(f"{name}: some values are percentages and some are not; give each a % sign, or none")
    numbers = [_number(name, item) for item in items]
    if is_range:
        numbers = _steps(f"{name}={given}", *numbers)
    if len(numbers) > MOST_POINTS:
        raise CaseError(f"{name}: there are more than {MOST_POINTS:,} values")
    return Values(tuple(map(float, numbers)), any(has_sign))


def _number(name: str, item: Any) -> Decimal:
    """In decimal, so that three steps of 0.1 make 0.3."""
    is_number = isinstance(item, Real) and not isinstance(item, bool)
    try:
        number = Decimal(str(item) if is_number or not isinstance(item, str) else item.strip().removesuffix("%"))
    except InvalidOperation:
        raise CaseError(f"{name}: {item!r} is not a number. Give START:STOP:STEP or a comma list") from None
    if not (number.is_finite() and abs(float(number)) <= MAX_NUMBER):
        raise CaseError(f"{name}: {item!r} is not a number of at most {MAX_NUMBER:g}")
    return number


def _steps(where: str, start: Decimal, stop: Decimal, step: Decimal) -> list[Decimal]:
    """From START towards STOP, which is included if a step lands on it."""
    if float(step) == 0:
        raise CaseError(f"{where}: the step must not be 0")
    if step < 0 and stop > start:
        raise CaseError(f"{where}: a negative step leads away from STOP")
    step = abs(step) if stop >= start else -abs(step)
    span = (stop - start) / step
    if span >= MOST_POINTS:
        raise CaseError(f"{where}: this makes more than {MOST_POINTS:,} points; take a larger step")
    count = math.floor(span + _REACHES_STOP_WITHIN)
    numbers = [start + index * step for index in range(count + 1)]
    if count and abs(span - count) <= _REACHES_STOP_WITHIN:
        numbers[-1] = stop
    return numbers
