"""Checking a dispatch, or each method of a paper's table."""

from collections.abc import Sequence
from typing import Any

from .._components.finishing import ready_to_solve
from .._model import CaseError, Solution, System, listed
from .._model.methods import GivenMethod, TableOutcome
from .._model.options import DEFAULT_GAP, Options, Progress
from .._readers.papers.reading import read_methods
from .._readers.papers.variants import other_versions
from .claiming import with_claims
from .dispatch import Dispatch
from .inputs import DemandLike, EmergencyRating, OutputsLike, PeriodLike
from .preparing import CaseSource, InitialLike, Rules, described
from .table_check import TableCheck


def check(
    case: CaseSource,
    outputs: "OutputsLike | Dispatch",
    demand: "DemandLike | None" = None,
    *,
    tolerance: float | str | None = None,
    decimal: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    emission_price: float | None = None,
    emission_cap: float | None = None,
    no_losses: bool = False,
    no_line_limits: bool = False,
    secure: bool = False,
    generator_outages: bool = False,
    emergency_rating: EmergencyRating | None = None,
    commit: bool | None = None,
    unserved_price: float | None = None,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    initial: InitialLike | None = None,
    progress: Progress | None = None,
) -> Dispatch:
    """Audit given outputs, and bound how far they are above the optimum.

    `outputs` is MW in the units' order, a dict or Series by name, a table, a file or a Dispatch.
    With `commit`, a unit at 0 MW is off unless a state is given. With `unserved_price`, a shortfall is unserved load.
    `tolerance` is how far each output may be from the true one: MW, or a percentage such as "0.5%". Outputs that pass
    only by it are "feasible", and never "optimal".
    `decimal` is the file's decimal mark, where a number like 1,234 leaves it open.
    The other arguments are as in `solve`.

    >>> units = {"unit": ["A", "B"], "pmin": 20, "pmax": 200, "cost_linear": [8.0, 9.5]}
    >>> case = eld.Case.from_frames(units, demand=250)
    >>> result = eld.check(case, {"A": 150, "B": 100})
    >>> result.status, result.cost, round(result.lower_bound, 2)
    ('feasible', 2150.0, 2075.0)
    >>> eld.check(case, [210, 40]).violation_mw
    10.0
    >>> metered = eld.check(case, [200.6, 49.8], tolerance="1%")
    >>> metered.status, metered.passes_by_tolerance, round(metered.excess_cost, 2)
    ('feasible', True, 2.9)
    """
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
    system = described(case, demand, start=start, end=end, initial=initial, **rules)
    if isinstance(outputs, Dispatch):
        has_ties = system.network is not None and system.network.is_tie.any()
        outputs = outputs.to_dict() if outputs.unserved_cost or has_ties else outputs.units
    methods = read_methods(outputs, system, tolerance, decimal)
    if len(methods) > 1:
        names = listed(method.name for method in methods)
        raise CaseError(f"the table has several methods, {names}; check_table checks each of them")
    return Dispatch(_checked(methods, Options(method="exact", gap=gap, time_limit=time_limit), progress)[0])


def check_table(
    case: CaseSource,
    table: "OutputsLike",
    demand: "DemandLike | None" = None,
    *,
    tolerance: float | str | None = None,
    decimal: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> TableCheck:
    """Check each method of a paper's table: its claimed cost and loss against the true ones, and every rule.

    `table` is a file, a DataFrame or a dict by method, with a column or a row for each method. Without a `tolerance`,
    outputs may be off by the rounding of their digits. The other arguments are as in `check`.

    >>> table = {
    ...     "Ours": {"P1": 393.17, "P2": 334.60, "P3": 122.23, "Cost": 8194.36},
    ...     "Theirs": {"P1": 400.00, "P2": 330.00, "P3": 120.00, "Cost": 8190.01},
    ... }
    >>> eld.check_table("3unit", table).verdicts
    {'Ours': 'holds', 'Theirs': 'false claim'}
    """
    system = described(case, demand, **options)
    methods = read_methods(table, system, tolerance, decimal, as_methods=True)
    return _checked_table(system, methods, Options(method="exact", gap=gap, time_limit=time_limit), progress)


def check_any(
    case: CaseSource,
    given: "OutputsLike",
    as_methods: bool,
    *,
    tolerance: str | None = None,
    decimal: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    progress: Progress | None = None,
    **rules: Any,
) -> Dispatch | TableCheck:
    """For the command, which takes either."""
    system, options = described(case, **rules), Options(method="exact", gap=gap, time_limit=time_limit)
    methods = read_methods(given, system, tolerance, decimal, as_methods)
    if as_methods or len(methods) > 1:
        return _checked_table(system, methods, options, progress)
    return Dispatch(_checked(methods, options, progress)[0])


def _checked_table(
    system: System, methods: Sequence[GivenMethod], options: Options, progress: Progress | None
) -> TableCheck:
    from .._solvers.entry import solve_system

    optimum = solve_system(ready_to_solve(system), options, progress)
    names = [method.name for method in methods]
    return TableCheck(
        TableOutcome(optimum, dict(zip(names, _checked(methods, options, progress, optimum), strict=True)))
    )


def _checked(
    methods: Sequence[GivenMethod], options: Options, progress: Progress | None, optimum: Solution | None = None
) -> list[Solution]:
    from .._solvers.entry import check_given

    variants = other_versions(methods[0].system)
    checks = [check_given(method.system, method.given, options, progress, optimum) for method in methods]
    return [with_claims(checked, method, variants) for checked, method in zip(checks, methods, strict=True)]
