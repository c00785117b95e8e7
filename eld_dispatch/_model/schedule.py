"""What a solve decides, and what is audited, kept, shown and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .parts import Bools, Floats


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays go by period and injection."""

    output_mw: Floats
    on: Bools  # never where a unit is unavailable
    decisions: Mapping[str, Floats] = field(default_factory=dict)  # those that the components declare, by name

    def decision(self, name: str) -> Floats:
        """Zero if it was never made."""
        return self.decisions[name] if name in self.decisions else np.zeros(self.output_mw.shape)

    def select(self, periods: slice) -> "Schedule":
        decisions = {name: values[periods] for name, values in self.decisions.items()}
        return Schedule(self.output_mw[periods], self.on[periods], decisions)


@dataclass(frozen=True, eq=False)
class GivenSchedule:
    """Someone's dispatch, with the plainest reading of whatever it leaves open."""

    schedule: Schedule
    open_states: Bools  # a unit at 0 MW that is taken as off, though it could be idling
    has_open_shedding: bool  # it does not say at which buses load goes unserved
    has_open_ties: bool = False  # nor what the ties carry


def before(values: Any, first: Any) -> Any:
    """Each period's row is that of the period before. `first` stands before them all."""
    return np.concatenate([np.full((1, *values.shape[1:]), first), values[:-1]])
