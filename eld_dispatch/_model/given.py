"""Someone's dispatch, and how far its outputs may be from the true ones, as metered or rounded ones are."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np

from .errors import CaseError
from .parts import TOLERANCE_MW, Bools, Floats
from .schedule import Schedule
from .system import System

_MOST_DECIMALS = 7  # rounding to more is far within the audit's own tolerance
_PRINTED_NOISE = 1e-14  # of a value; floating point holds no decimal number exactly


@dataclass(frozen=True)
class Tolerance:
    """Of each output: so many MW, or a percentage of it."""

    amount: float
    is_percent: bool = False

    @classmethod
    def of(cls, given: object) -> Self | None:
        """From 0.5, "0.5", "0.5 MW" or "0.5%". There is none for None or 0."""
        if given is None:
            return None
        amount, is_percent = math.nan, False
        if isinstance(given, str):
            text = given.strip().lower()
            is_percent = text.endswith("%")
            amount = _number(text.removesuffix("%" if is_percent else "mw"))
        elif isinstance(given, Real) and not isinstance(given, bool):
            amount = float(given)
        if not 0 <= amount < (100 if is_percent else math.inf):
            raise CaseError(f"--tolerance is MW, such as 0.5, or a percentage under 100, such as 0.5%; not {given!r}")
        return cls(amount, is_percent) if amount else None

    @classmethod
    def of_rounding(cls, output_mw: Floats) -> Self | None:
        """Half of the last decimal that any of these outputs has. None if they are not rounded."""
        for decimals in range(_MOST_DECIMALS + 1):
            if np.allclose(output_mw, np.round(output_mw, decimals), rtol=_PRINTED_NOISE, atol=0):
                return cls(float(f"5e-{decimals + 1}"))
        return None

    @property
    def as_typed(self) -> str:
        return np.format_float_positional(self.amount, trim="-") + ("%" if self.is_percent else "")

    def __str__(self) -> str:
        return self.as_typed if self.is_percent else f"{self.as_typed} MW"

    def of_value(self, value_mw: Floats) -> Floats:
        return np.abs(value_mw) * self.amount / 100 if self.is_percent else np.full(value_mw.shape, self.amount)

    def is_trickle(self, system: System, output_mw: Floats) -> Bools:
        """By period and unit: the output may really be 0. Here a percentage is of the unit's size."""
        size_mw = np.maximum(np.abs(system.units.pmin), np.abs(system.units.pmax))
        size_mw = np.minimum(size_mw, np.abs(system.demand.demand_mw).max())  # a backstop's limit is no size
        return np.abs(output_mw) <= self.of_value(size_mw) + TOLERANCE_MW

    def margin_mw(self, system: System, output_mw: Floats) -> Floats:
        """By period and unit: how far the true output may be from this one."""
        to_zero_mw = np.where(self.is_trickle(system, output_mw), np.abs(output_mw), 0.0)
        return np.maximum(self.of_value(output_mw), to_zero_mw)


@dataclass(frozen=True, eq=False)
class GivenSchedule:
    """Someone's dispatch, with the plainest reading of whatever it leaves open."""

    schedule: Schedule
    open_states: Bools  # a unit at 0 MW that is taken as off, though it could be idling
    has_open_shedding: bool  # it does not say at which buses load goes unserved
    has_open_ties: bool = False  # nor what the ties carry
    infers_shedding: bool = False  # nor how much is unserved
    tolerance: Tolerance | None = None


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
