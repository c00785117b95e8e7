"""Spinning reserve."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.parts import Bools, Floats, Ints
from ..._model.system import System
from ..._model.text import mw
from ..fleet import Fleet, for_kernels
from ..search_limits import SearchLimits
from .coupling import Coupling, Miss, follows_previous
from .ramps import previous_periods

if TYPE_CHECKING:
    from ..problem import Problem
    from .model import DispatchModel


@dataclass(frozen=True, eq=False)
class Reserve(Coupling):
    name = "reserve"
    audited_as = ("spinning reserve",)

    required: Floats  # by period
    upper: Floats  # by period and unit: the limit that headroom is measured from
    reserve_max: Floats  # by unit
    ramp_up: Floats  # by period and unit: the most that a rise and the reserve may come to; infinite if no such limit

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        required = system.demand.reserve_mw
        if not required.any():
            return None
        upper, ramp_up = system.upper_mw, np.full(system.shape, np.inf)
        if system.reserve_within_ramps:
            upper = system.reserve_ceiling_mw(upper)  # as it is after the highest outputs
            ramp_up[1:] = np.where(system.ramp_applies, system.units.ramp_up, np.inf)[1:]
        return cls(required, upper, system.units.reserve_max, ramp_up)

    def select(self, periods: Ints) -> Self:
        follows = follows_previous(periods)[:, None]
        ramp_up = np.where(follows, self.ramp_up[periods], np.inf)
        return type(self)(self.required[periods], self.upper[periods], self.reserve_max, ramp_up)

    def add_to(self, model: "DispatchModel") -> None:
        """Σ min(upper − P, reserve_max) ≥ required. Only a unit whose reserve_max or ramp can bind needs a variable."""
        needed = self.required > 0
        widest = np.maximum(self.upper - model.fleet.low, 0)
        held_by_ramp = self._held_by_ramp(model.fleet)
        capped = held_by_ramp | (needed[:, None] & (self.reserve_max < widest))
        headroom = self.upper - model.output
        held = model.add_variables("reserve held", 0.0, np.minimum(self.reserve_max, widest), where=capped)
        model.define("headroom", headroom - held, low=0.0, where=capped)
        if held_by_ramp.any():
            rise = model.output - model.output[previous_periods(model.fleet)]
            model.define("reserve within ramp", rise + held, high=self.ramp_up, where=held_by_ramp)
        uncapped_headroom = headroom * np.where(capped, 0.0, 1.0)
        total = (held + uncapped_headroom).sum()  # `held` is zero where a unit is not capped
        model.require(self.name, total, low=self.required, where=needed)

    def describe(self, problem: "Problem", miss: Miss) -> str:
        return f"The spinning reserve of {mw(self.required[-1])}{miss.when} cannot be held: it is {miss.amount} short."

    def ties_to_previous(self, fleet: Fleet) -> Bools:
        return np.count_nonzero(self._held_by_ramp(fleet), axis=1) > 0

    def limit_search(self, limits: SearchLimits) -> SearchLimits:
        return limits._replace(
            reserve=for_kernels(self.required),
            reserve_upper=for_kernels(self.upper),
            reserve_max=for_kernels(self.reserve_max),
        )

    def unsearched(self, fleet: Fleet) -> str | None:
        return "the setting reserve_within_ramps" if self._held_by_ramp(fleet).any() else None

    def _held_by_ramp(self, fleet: Fleet) -> Bools:
        can_bind = self.upper - fleet.low[previous_periods(fleet)] > self.ramp_up
        return can_bind & (self.required > 0)[:, None]
