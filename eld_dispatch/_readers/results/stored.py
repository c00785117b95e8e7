"""What a report and a JSON result both hold."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._model import Bools, CaseError, Floats
from ..._model.end_state import EndState


@dataclass(frozen=True)
class StoredResult:
    """Without a dispatch it has no cost, periods or units."""

    source: str  # how errors refer to it
    status: str
    cost: float | None = None
    lower_bound: float | None = None
    period_hours: float | None = None  # a report of one period may not tell
    periods: tuple[str, ...] = ()
    units: tuple[str, ...] = ()  # with the stores and the markets
    output_mw: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    on: Bools | None = None  # if it says which units run
    cost_by_period: Floats = field(default_factory=lambda: np.zeros(0))
    cost_by_unit: dict[str, float] | None = None  # the JSON of earlier releases has none
    other_costs: dict[str, float] = field(default_factory=dict)  # that belong to no unit, by `COSTS_OF_NO_UNIT`
    stored_mwh: dict[str, float] = field(default_factory=dict)  # at the end
    end_state: EndState | None = None
    passes_by_tolerance: bool = False  # of a check; its cost is then not that of a feasible dispatch


_LARGEST = 1e300  # sums of larger numbers would overflow


def figure(value: Any, place: str, least: float = -math.inf) -> float:
    """`place` names the file and the entry, for the error."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < _LARGEST:
        raise CaseError(f"{place} must be a number, not {'empty' if value is None else repr(value)[:40]}")
    if value < least:
        raise CaseError(f"{place} must be at least {least:g}, not {value:g}")
    return float(value)


def optional_figure(value: Any, place: str) -> float | None:
    return None if value is None else figure(value, place)
