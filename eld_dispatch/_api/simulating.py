"""Simulating a case: planning it step by step, and running each plan against what happens."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .._model import CaseError, Progress
from .._writers.run_folder import SUMMARY
from .inputs import DemandLike, EmergencyRating, FilePath, Length, PeriodLike, Table
from .preparing import CaseSource, InitialLike, described, loaded, taken_by
from .run_setup import run_setup
from .running import run_to_end
from .simulation import Simulation


def simulate(
    case: CaseSource,
    demand: "DemandLike | None" = None,
    *,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    initial: InitialLike | None = None,
    step: Length = "24h",
    look_ahead: Length = "24h",
    gap: float | None = None,
    time_limit: float | None = None,
    actual: "FilePath | Mapping[str, Table] | None" = None,
    real_time: bool = False,
    quick_start: str | Sequence[str] | None = None,
    out: FilePath | None = None,
    resume: bool = False,
    emission_price: float | None = None,
    emission_cap: float | None = None,
    no_losses: bool = False,
    no_line_limits: bool = False,
    secure: bool = False,
    generator_outages: bool = False,
    emergency_rating: EmergencyRating | None = None,
    commit: bool | None = None,
    unserved_price: float | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Plan each step with a look-ahead, keep its own periods, and hand on the state.

    The keywords are the options of `eld simulate`. Those not listed here are as in `solve`.

    Args:
        step: what each plan keeps: hours such as "24h", days such as "7d", or a count of periods.
        look_ahead: how much further each plan looks.
        gap: of each step; by default 0.5%, and less for a small case.
        time_limit: seconds for each step; by default 8, and more while it has no schedule.
        actual: what happened, as a folder, a file or a dict of tables. Each plan is then run against it.
        real_time: take what happened from the case's own source, as RTS-GMLC has it.
        quick_start: the units, fuel types or groups that real time may start where load would go unserved.
        out: a folder that gets Parquet tables step by step, and a summary at the end.
        resume: go on from the last whole step in `out`.

    >>> result = eld.simulate("3unit", demand=[700, 850, 900, 650], step=2, look_ahead=1)
    >>> result.status, len(result.steps)
    ('feasible', 2)
    """
    if resume and out is None:
        raise CaseError("--resume goes on from a folder, so it needs --out")
    rules = {name: value for name, value in taken_by(described, locals()).items() if name not in _NOT_RULES}
    options: dict[str, Any] = taken_by(run_setup, locals()) | {"case": loaded(case, demand), "rules": rules}
    folder = None if out is None else Path(out)
    result = Simulation(run_to_end(run_setup(**options), folder, resume, progress))
    if folder:
        result.to_excel(folder / SUMMARY)
    return result


_NOT_RULES = ("case", "demand", "start", "end")
