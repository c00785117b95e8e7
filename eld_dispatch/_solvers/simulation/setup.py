"""All that a run depends on."""

from dataclasses import dataclass

from ..._model import Options, System
from .planning import Lengths
from .real_time import Actual


@dataclass(frozen=True)
class RunSetup:
    system: System  # the run's own periods
    longer: System  # those, and then the ones that it may look ahead to
    lengths: Lengths
    options: Options  # for each step
    actual: Actual | None = None
    is_one_solve: bool = False  # one step covers the whole case, and there is no real time
    seams: tuple[int, ...] = ()  # in a run that is split: the first period of each month but the first

    @property
    def count(self) -> int:
        return self.system.shape[0]

    def steps_in(self, period_count: int) -> int:
        return -(-period_count // self.lengths.step)
