"""Spinning reserve."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.parts import Floats, Ints
from ..._model.system import System
from ..._model.text import mw
from ..fleet import Fleet, for_kernels
from ..search_limits import SearchLimits
from .coupling import Coupling, Miss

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

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        required = system.demand.reserve_mw
        return cls(required, system.upper_mw, system.units.reserve_max) if required.any() else None

    def select(self, periods: Ints) -> Self:
        return type(self)(self.required[periods], self.upper[periods], self.reserve_max)

    def add_to(self, model: "DispatchModel") -> None:
        """Σ min(upper − P, reserve_max) ≥ required. Only a unit whose reserve_max can bind needs a variable."""
        needed = self.required > 0
        capped = needed[:, None] & (self.reserve_max < self.upper - model.fleet.low)
        headroom = self.upper - model.output
        held = model.add_variables("reserve held", 0.0, self.reserve_max, where=capped)
        model.define("headroom", headroom - held, low=0.0, where=capped)
        uncapped_headroom = headroom * np.where(capped, 0.0, 1.0)
        total = (held + uncapped_headroom).sum()  # `held` is zero where a unit is not capped
        model.require(self.name, total, low=self.required, where=needed)

    def describe(self, problem: "Problem", miss: Miss) -> str:
        return f"The spinning reserve of {mw(self.required[-1])}{miss.when} cannot be held: it is {miss.amount} short."

    def limit_search(self, limits: SearchLimits) -> SearchLimits:
        return limits._replace(
            reserve=for_kernels(self.required),
            reserve_upper=for_kernels(self.upper),
            reserve_max=for_kernels(self.reserve_max),
        )
