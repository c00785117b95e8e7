"""Ramp limits between periods. Those from `p_prev` into the first period are part of the fleet's own limits."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.parts import Bools, Floats, Ints
from ..._model.system import System
from ..._model.text import listed
from ..fleet import Fleet
from ..search_limits import SearchLimits
from .coupling import Coupling, Miss, follows_previous

if TYPE_CHECKING:
    from ..problem import Problem
    from .model import DispatchModel


@dataclass(frozen=True, eq=False)
class Ramps(Coupling):
    name = "ramp"
    audited_as = ("ramp up", "ramp down")
    blamed_before_balance = False

    up: Floats  # from the period before, by period and unit; infinite where no ramp applies
    down: Floats

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        applies = system.ramp_applies.copy()
        applies[0] = False
        ramps = cls(np.where(applies, system.units.ramp_up, np.inf), np.where(applies, system.units.ramp_down, np.inf))
        return ramps if ramps._can_bind(fleet).any() else None

    def select(self, periods: Ints) -> Self:
        follows = follows_previous(periods)[:, None]
        return type(self)(np.where(follows, self.up[periods], np.inf), np.where(follows, self.down[periods], np.inf))

    def add_to(self, model: "DispatchModel") -> None:
        """−ramp_down ≤ P[t] − P[t−1] ≤ ramp_up, between periods in which a unit runs."""
        rise = model.output - model.output[previous_periods(model.fleet)]
        model.require(self.name, rise, -self.down, self.up, where=self._can_bind(model.fleet))

    def describe(self, problem: "Problem", miss: Miss) -> str:
        names = listed(problem.system.units.names[unit] for unit in np.sort(miss.subjects))
        return (
            f"The units cannot reach their allowed outputs{miss.when}: "
            f"ramp limits fall {miss.amount} short (unit {names})."
        )

    def ties_to_previous(self, fleet: Fleet) -> Bools:
        return np.count_nonzero(self._can_bind(fleet), axis=1) > 0

    def limit_search(self, limits: SearchLimits) -> SearchLimits:
        return limits._replace(ramp_up=self.up, ramp_down=self.down)

    def _can_bind(self, fleet: Fleet) -> Bools:
        """Where the limits leave room to break a ramp."""
        previous = previous_periods(fleet)
        return (fleet.high - fleet.low[previous] > self.up) | (fleet.high[previous] - fleet.low > self.down)


def previous_periods(fleet: Fleet) -> Ints:
    """The first period, which has no ramp, counts as its own."""
    return np.maximum(np.arange(fleet.shape[0]) - 1, 0)
