"""A case, as the options that describe it leave it."""

import os
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypedDict

import numpy as np

from .._components import Switching, alterations, commits
from .._components.finishing import ready_to_solve
from .._components.unserved import UnservedLoad
from .._model import CaseError, System
from .._model.schema import LEAST_SETTING, MAX_NUMBER
from .._readers.as_read import CaseAsRead
from .._readers.load import read_case
from .._readers.placing import periods_between
from .._readers.results.initial import InitialResult, read_initial, with_initial
from .case import Case
from .dispatch import Dispatch
from .inputs import DemandLike, EmergencyRating, FilePath, PeriodLike

CaseSource = Case | FilePath
InitialLike = Dispatch | FilePath | Mapping[str, Any]  # a result, its JSON, its report or a simulation's folder
ONLY_SOME_PERIODS = "Only the periods"  # how the note on --from and --to begins


class Rules(TypedDict):
    """The keywords of `described` that every public function takes. mypy tells if one is not passed on."""

    emission_price: float | None
    emission_cap: float | None
    no_losses: bool
    no_line_limits: bool
    secure: bool
    generator_outages: bool
    emergency_rating: EmergencyRating | None
    commit: bool | None
    unserved_price: float | None


def prepared(case: CaseSource, demand: "DemandLike | None" = None, **options: Any) -> System:
    """Ready to solve. The options are those of `described`."""
    return ready_to_solve(described(case, demand, **options))


def described(
    case: CaseSource,
    demand: "DemandLike | None" = None,
    *,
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
    needs_demand: bool = True,
) -> System:
    if emergency_rating is not None and not secure:
        raise CaseError("--emergency-rating is the factor on ratings after an outage, so it needs --secure")
    if generator_outages and not secure:
        raise CaseError("--generator-outages adds to the outages of N-1, so it needs --secure")
    if secure and no_line_limits:
        raise CaseError("--secure and --no-line-limits exclude each other: N-1 holds the branches to their limits")
    as_read = loaded(case, demand)
    if needs_demand:
        as_read.require_demand()
    system = as_read.system
    if start is not None or end is not None:
        system = _between(system, start, end, has_initial=initial is not None)
    if initial is not None:
        system = with_initial(system, initial_result(initial))
    if emission_price is not None:
        system = alterations.pricing_emission(system, emission_price)
    if emission_cap is not None:
        system = alterations.capping_emission(system, emission_cap)
    if no_losses:
        system = alterations.without_losses(system)
    if no_line_limits:
        system = alterations.without_line_limits(system)
    if secure:
        system = alterations.secured(system, emergency_rating, bool(generator_outages))
    return _pricing_unserved(_committing(system, commit, as_read.commit_doubts), unserved_price)


def loaded(case: CaseSource, demand: "DemandLike | None" = None, *, needs_demand: bool = True) -> CaseAsRead:
    if isinstance(case, str | os.PathLike):
        case = Case(read_case(case, has_other_demand=demand is not None or not needs_demand, read_apart=[demand]))
    if not isinstance(case, Case):
        raise CaseError(f"expected a Case or a path, not a {type(case).__name__}")
    return case._as_read if demand is None else case.with_demand(demand)._as_read


def _between(system: System, start: PeriodLike | None, end: PeriodLike | None, has_initial: bool = False) -> System:
    periods = periods_between(system, start, end)
    labels = system.demand.periods[periods]
    if len(labels) == system.shape[0]:
        return system
    ends = "Stores end at the case's" if has_initial else "They open in the case's first state, stores end at its"
    return system.between(periods).noting(
        f"{ONLY_SOME_PERIODS} {labels[0]} to {labels[-1]} are solved. {ends} last levels, and a limit on a longer "
        "time gets their share."
    )


def initial_result(initial: InitialLike) -> InitialResult:
    result = getattr(initial, "dispatch", initial)  # of a simulation
    return read_initial(result._solution if isinstance(result, Dispatch) else result)


def _committing(system: System, commit: bool | None, doubts: tuple[str, ...]) -> System:
    if commit is not None:
        if not isinstance(commit, bool | np.bool_):
            raise CaseError(f"commit must be True or False, not {commit!r}")
        system = Switching.changed(system, commit=bool(commit))
    if commits(system) and doubts:
        raise CaseError(*doubts)
    if not commits(system) and (doubts or Switching.of(system).has_data):
        return system.noting("Every unit runs. With --commit, the solve would use the start-up data and choose which.")
    return system


def _pricing_unserved(system: System, price: float | None) -> System:
    if price is not None:
        if isinstance(price, bool) or not (isinstance(price, Real) and LEAST_SETTING <= price <= MAX_NUMBER):
            raise CaseError(f"--unserved-price must be a positive price per MWh, up to {MAX_NUMBER:g}, not {price!r}")
        system = UnservedLoad.changed(system, unserved_price=float(price))
    if (price := UnservedLoad.of(system).unserved_price) is None:
        return system
    return system.noting(f"Load may go unserved, at a price of {price:,.10g} per MWh.")
