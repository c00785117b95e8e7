"""Simulating a case: planning it step by step, and running each plan against what happens."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from .._model import CaseError, Progress
from .._model.digest import content_digest
from .._readers.scenarios.listing import BASE, Change, read_scenarios
from .._solvers.simulation.setup import RunSetup
from .._writers.run_folder import SUMMARY, RunFolder
from .inputs import DemandLike, EmergencyRating, FilePath, Length, PeriodLike, Table
from .preparing import CaseSource, InitialLike, Rules, loaded
from .run_setup import RunMaker, RunOptions, also_from
from .running import run_all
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
    scenarios: "FilePath | Table | Sequence[Sequence[object]] | None" = None,
    split: Literal["month"] | None = None,
    executor: Executor | None = None,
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
        gap: of each step; by default 1%, and less for a small case.
        time_limit: seconds for each step; by default 20, and more while it has no schedule.
        actual: what happened, as a folder, a file or a dict of tables. Each plan is then run against it.
        real_time: take what happened from the case's own source, as RTS-GMLC has it.
        quick_start: the units, fuel types or groups that real time may start where load would go unserved.
        scenarios: a file or a table of `scenario, table, column`, with `factor` or `value`, and an optional `member`.
        split: "month" plans the months side by side, and mends the seams.
        executor: a Dask client, or any other executor, for the steps. By default scenarios and months use all cores.
        out: a folder that gets Parquet tables step by step, and a summary at the end.
        resume: go on from the last whole step in `out`.

    >>> result = eld.simulate("3unit", demand=[700, 850, 900, 650], step=2, look_ahead=1)
    >>> result.status, len(result.steps)
    ('feasible', 2)
    """
    if resume and out is None:
        raise CaseError("--resume goes on from a folder, so it needs --out")
    rules = Rules(
        emission_price=emission_price,
        emission_cap=emission_cap,
        no_losses=no_losses,
        no_line_limits=no_line_limits,
        secure=secure,
        generator_outages=generator_outages,
        emergency_rating=emergency_rating,
        commit=commit,
        unserved_price=unserved_price,
    )
    options = RunOptions(
        start=start,
        end=end,
        step=step,
        look_ahead=look_ahead,
        gap=gap,
        time_limit=time_limit,
        actual=actual,
        real_time=real_time,
        quick_start=quick_start,
        split=split,
    )
    changes, paths = ({}, ()) if scenarios is None else read_scenarios(scenarios)
    as_read = loaded(case, demand)
    maker = RunMaker(as_read.having(also_from(as_read.system, paths)), options)
    setups = _setups(maker, {**rules, "initial": initial}, changes)
    folder = None if out is None else RunFolder(Path(out), _identity(setups[BASE], changes), resume)
    folders = {} if folder is None else folder.for_scenarios(setups) if changes else {BASE: folder}
    outcomes = run_all(setups, folders, executor, progress)
    result = Simulation(replace(outcomes[BASE], scenarios=outcomes if changes else {}))
    if folder:
        for name, scenario in result.scenarios.items():
            scenario.to_excel(folders[name].path / SUMMARY)
        if changes and result.status != "unknown" and result.cost is not None:
            folder.write_end_state(outcomes[BASE].dispatch)
        result.to_excel(folder.path / SUMMARY)
    return result


def _setups(maker: RunMaker, rules: Mapping[str, Any], changes: Mapping[str, Sequence[Change]]) -> dict[str, RunSetup]:
    """The faults of all scenarios are told together, before any run starts."""
    setups, problems = {BASE: maker.base(rules)}, list[str]()
    for name, own in changes.items():
        try:
            setups[name] = maker.scenario(name, own, rules)
        except CaseError as error:
            problems += error.problems
    if problems:
        raise CaseError(*problems)
    return setups


def _identity(setup: RunSetup, changes: Mapping[str, tuple[Change, ...]]) -> dict[str, str]:
    return {
        "case, time or rules": content_digest((setup.longer, setup.system)),
        "--step or --look-ahead": content_digest(setup.lengths),
        "--gap or --time-limit": content_digest(setup.options),
        "real time": content_digest(setup.actual),
        "--scenarios table": content_digest(tuple(changes.items())),
        "--split": content_digest(setup.seams),
    }
