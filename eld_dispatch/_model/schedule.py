"""What a solve decides, and what is audited, kept, shown and checked."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .parts import Bools, Floats


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays go by period and injection."""

    output_mw: Floats
    on: Bools  # never where a unit is unavailable
    decisions: dict[str, Floats] = field(default_factory=dict)  # those that the components declare, by name

    def decision(self, name: str, subject_count: int | None = None) -> Floats:
        """Zero if it was never made. It goes by period, and by injection unless it has other subjects."""
        if name in self.decisions:
            return self.decisions[name]
        return np.zeros(self.output_mw.shape if subject_count is None else (len(self.output_mw), subject_count))

    def copy(self) -> "Schedule":
        decisions = {name: values.copy() for name, values in self.decisions.items()}
        return Schedule(self.output_mw.copy(), self.on.copy(), decisions)

    def overwrite(self, periods: slice, part: "Schedule") -> None:
        """In place."""
        self.output_mw[periods], self.on[periods] = part.output_mw, part.on
        for name, values in part.decisions.items():
            self.decisions.setdefault(name, np.zeros((len(self.on), values.shape[1])))[periods] = values

    def select(self, periods: slice) -> "Schedule":
        decisions = {name: values[periods] for name, values in self.decisions.items()}
        return Schedule(self.output_mw[periods], self.on[periods], decisions)


def before(values: Any, first: Any) -> Any:
    """Each period's row is that of the period before. `first` stands before them all."""
    return np.concatenate([np.full((1, *values.shape[1:]), first), values[:-1]])
