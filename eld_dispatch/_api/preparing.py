"""A case, as the options that describe it leave it."""

import os
from dataclasses import replace
from numbers import Real

import numpy as np

from .._model import alterations
from .._model.errors import CaseError
from .._model.schema import COMMITMENT_FIELDS, MAX_NUMBER, TABLES
from .._model.system import System
from .._readers.load import load_system
from .._readers.side_files import with_demand
from .case import Case
from .inputs import DemandLike, FilePath

CaseSource = Case | FilePath

_LEAST_UNSERVED_PRICE = 1e-9  # as for the setting


def prepared(
    case: CaseSource,
    demand: "DemandLike | None" = None,
    *,
    emission_price: float | None = None,
    emission_cap: float | None = None,
    no_losses: bool = False,
    no_line_limits: bool = False,
    secure: bool = False,
    emergency_rating: float | None = None,
    commit: bool | None = None,
    unserved_price: float | None = None,
) -> System:
    if emergency_rating is not None and not secure:
        raise CaseError("--emergency-rating is the factor on ratings after an outage, so it needs --secure")
    if secure and no_line_limits:
        raise CaseError("--secure and --no-line-limits exclude each other: N-1 holds the branches to their limits")
    system = loaded(case, demand)
    if emission_price is not None:
        system = alterations.pricing_emission(system, emission_price)
    if emission_cap is not None:
        system = alterations.capping_emission(system, emission_cap)
    if no_losses:
        system = alterations.without_losses(system)
    if no_line_limits:
        system = alterations.without_line_limits(system)
    if secure:
        system = alterations.secured(system, 1.0 if emergency_rating is None else emergency_rating)
    return _pricing_unserved(_committing(system, commit), unserved_price).with_unserved_load()


def loaded(case: CaseSource, demand: "DemandLike | None" = None, *, needs_demand: bool = True) -> System:
    if isinstance(case, str | os.PathLike):
        case = Case(load_system(case, has_other_demand=demand is not None or not needs_demand))
    if not isinstance(case, Case):
        raise CaseError(f"expected a Case or a path, not a {type(case).__name__}")
    return case._system if demand is None else with_demand(case._system, demand)


def _committing(system: System, commit: bool | None) -> System:
    if commit is not None:
        if not isinstance(commit, bool | np.bool_):
            raise CaseError(f"commit must be True or False, not {commit!r}")
        system = replace(system, commit=bool(commit))
    if not system.commit and _has_startup_data(system):
        return system.noting("Every unit runs. With --commit, the solve would use the start-up data and choose which.")
    return system


def _has_startup_data(system: System) -> bool:
    if len(system.startups.unit) or system.commit_doubts:
        return True
    for name in COMMITMENT_FIELDS:
        given = getattr(system.units, name)
        if not np.array_equal(given, np.full(len(given), TABLES["units"][name].default), equal_nan=True):
            return True
    return False


def _pricing_unserved(system: System, price: float | None) -> System:
    if price is not None:
        if isinstance(price, bool) or not (isinstance(price, Real) and _LEAST_UNSERVED_PRICE <= price <= MAX_NUMBER):
            raise CaseError(f"--unserved-price must be a positive price per MWh, up to {MAX_NUMBER:g}, not {price!r}")
        system = replace(system, unserved_price=float(price))
    if system.unserved_price is None:
        return system
    return system.noting(f"Load may go unserved, at a price of {system.unserved_price:,.10g} per MWh.")
