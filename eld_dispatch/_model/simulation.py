"""The outcome of a simulation, and of each of its steps. The public `Simulation` wraps it."""

from dataclasses import dataclass, field

from .options import Status
from .schedule import Schedule
from .solution import Prices, Solution


@dataclass(frozen=True)
class Piece:
    """Some periods of a run, as a step has settled them."""

    schedule: Schedule
    prices: Prices | None


@dataclass(frozen=True)
class StepResult:
    """The status and the gap are those of its whole window, look-ahead included."""

    first: int  # among the plan's periods
    count: int  # of the periods that it keeps
    status: Status
    gap: float | None
    seconds: float
    plan: Piece | None  # None if it has no schedule
    actual: Piece | None = None  # in the periods of real time
    reason: str | None = None
    is_mended: bool = False  # it was planned again, to join the months of a split run


@dataclass(frozen=True)
class StepSummary:
    first_period: str
    last_period: str
    status: Status
    cost: float | None  # of the kept periods
    gap: float | None
    seconds: float


@dataclass(frozen=True)
class Split:
    """Of a run whose months were planned side by side."""

    seams: tuple[str, ...]  # the first period of each month but the first
    mended_steps: int


@dataclass(frozen=True)
class SimulationOutcome:
    """If a step failed, the solutions hold the periods before it."""

    dispatch: Solution  # the whole run, as it happened
    plan: Solution | None  # where there is a real time
    steps: tuple[StepSummary, ...]
    status: Status
    reason: str | None
    seconds: float
    scenarios: dict[str, "SimulationOutcome"] = field(default_factory=dict)  # by name, the base included
    split: Split | None = None
