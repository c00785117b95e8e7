"""A sweep: the same case, solved with one thing varied."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._components import alterations, commits
from .._model import CaseError, Ints, Point, Progress, StudyOutcome, System, counted, listed
from .._readers import sweeps
from .._readers.as_read import CaseAsRead
from .._readers.side_files import with_demand
from .._readers.sweeps import Parameter
from .preparing import CaseSource, loaded
from .studies import SOLVE_KEYWORDS, Setup, counting, raise_if_all_refused, solved, workers_for
from .study import Study

_MAY_BE_FIXED = ("demand", "emission_price", "emission_cap")  # also keywords of `solve`


@dataclass(frozen=True)
class _Variation:
    name: str
    values: tuple[Any, ...]
    case_at: Callable[[Any], System]  # ready to solve
    in_percent: bool = False
    notes: tuple[str, ...] = ()


def sweep(
    case: CaseSource, *, executor: Executor | None = None, progress: Progress | None = None, **keywords: Any
) -> Study:
    """Solve the case at each value of one keyword. The other keywords are those of `solve`, and hold for every point.

    Values are a sequence, or text as on the command line: "800:1200:50", "90%,110%". A point that is infeasible or
    fails is a row with its reason.

    Args:
        case: a `Case`, or anything that `load_case` reads.
        executor: as in `solve_many`; by default all local cores.
        progress: called with the count of solved points in words, and their share.
        demand: MW, or percentages of the case's own. A schedule takes only percentages.
        emission_price: prices of emission.
        emission_cap: caps on the emission of all periods.
        fuel_price: {fuel type or unit: prices, or percentages of its own}.
        outage: "all", or the units to take out in turn.

    >>> study = eld.sweep("3unit", demand=[850, 5000], method="exact")
    >>> study.points.status.tolist()
    ['optimal', 'infeasible']
    """
    name = _varied_keyword(keywords)
    given = keywords.pop(name)
    if isinstance(given, Mapping) and sweeps.parameter_named(name) == Parameter("fuel_price"):
        if len(given) != 1:
            raise CaseError(f"{name} takes one fuel type or unit, such as {{'gas': [2, 3, 4]}}")
        [(subject, given)] = given.items()
        name = f"fuel_price.{subject}"
    as_read = loaded(case, keywords.pop("demand", None), needs_demand=not varies_demand(name))
    return run_sweep(as_read, name, given, keywords, executor, progress)


def _varied_keyword(keywords: Mapping[str, Any]) -> str:
    varied = [
        name
        for name, given in keywords.items()
        if name not in SOLVE_KEYWORDS or (name in _MAY_BE_FIXED and sweeps.is_several(given))
    ]
    if not varied:
        raise CaseError(f"a sweep needs the values of one of {sweeps.NAMES}, such as demand=[800, 900]")
    if len(varied) > 1:
        raise CaseError(
            f"a sweep varies one thing, and all its other keywords are those of `solve`; here are {listed(varied)}. "
            "To hold a demand profile, sweep case.with_demand(profile)"
        )
    return varied[0]


def varies_demand(name: str) -> bool:
    return sweeps.parameter_named(name) == Parameter("demand")


def run_sweep(
    case: CaseAsRead,
    name: str,
    given: Any,
    keywords: Mapping[str, Any],
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Study:
    started, setup = time.perf_counter(), Setup.of(case, keywords)
    system = case.system
    variation = _variation(system, sweeps.read_parameter(name, system), given, setup)
    setup.prepared(system, needs_demand=not varies_demand(name))  # bad options are refused before any worker starts
    values = variation.values
    with workers_for(system, executor, len(values)) as workers:
        outcomes = workers.run_all(partial(_point, variation.case_at, setup), values, counting(progress, len(values)))
    raise_if_all_refused(outcomes)
    points = [
        outcome if isinstance(outcome, Point) else Point.failed(value, outcome)
        for value, outcome in zip(values, outcomes, strict=True)
    ]
    study = StudyOutcome.of("sweep", variation.name, system, points)
    if variation.name == "outage":
        study = replace(study, base=study.points[0], points=study.points[1:])
    notes, seconds = (*study.notes, *variation.notes), time.perf_counter() - started
    return Study(replace(study, in_percent=variation.in_percent, notes=notes, seconds=seconds))


def _point(case_at: Callable[[Any], System], setup: Setup, value: Any) -> Point:
    """Only the figures come back from a worker: hundreds of whole schedules might not fit in memory."""
    return Point.of(value, solved(case_at(value), setup.options))


def _variation(system: System, parameter: Parameter, given: Any, setup: Setup) -> _Variation:
    if parameter.quantity == "outage":
        return _outages(system, given, setup)
    values = sweeps.read_values(parameter.name, given)
    if parameter.quantity == "demand":
        return _demands(system, values, setup)
    if parameter.quantity == "fuel_price":
        return _fuel_prices(system, parameter, values, setup)
    return _emission_values(system, parameter.name, values, setup)


def _demands(system: System, values: sweeps.Values, setup: Setup) -> _Variation:
    if values.in_percent:
        _refuse_negative("demand", values)
        scaled = "The network's loads are" if system.network else "The demand is"
        kept = " The reserve stays as it is." if system.demand.reserve_mw.any() else ""
        note = f"{scaled} scaled by each percentage, in every period.{kept}"
        return _Variation("demand", values.numbers, partial(_at_share_of_demand, system, setup), True, (note,))
    if system.given_demand and (periods := len(system.given_demand.periods)) > 1:
        raise CaseError(
            f"{system.label}: the demand is a profile of {counted(periods, 'period')}, which one number of MW cannot "
            "stand for. Give percentages of it, such as demand=90%:110%:5%"
        )
    return _Variation("demand", values.numbers, partial(_at_demand, setup))


def _at_demand(setup: Setup, demand_mw: float) -> System:
    return setup.prepared(with_demand(setup.case, demand_mw).system)


def _at_share_of_demand(system: System, setup: Setup, percent: float) -> System:
    return setup.prepared(alterations.scaling_demand(system, percent / 100))


def _emission_values(system: System, name: str, values: sweeps.Values, setup: Setup) -> _Variation:
    if values.in_percent:
        raise CaseError(f"{name} takes plain numbers; only a demand or a fuel price can be a percentage")
    if setup.describing.get(name) is not None:
        raise CaseError(f"--{name.replace('_', '-')} cannot be held fixed while {name} is swept")
    if system.emission is None:
        raise CaseError(f"{system.label}: a sweep of {name} needs the units' emission columns, such as emission_linear")
    return _Variation(name, values.numbers, partial(_with_keyword, system, setup, name))


def _with_keyword(system: System, setup: Setup, name: str, value: float) -> System:
    return setup.prepared(system, **{name: value})


def _fuel_prices(system: System, parameter: Parameter, values: sweeps.Values, setup: Setup) -> _Variation:
    _refuse_negative(parameter.name, values)
    units = sweeps.units_burning(parameter, system)
    names, own = listed(system.units.names[unit] for unit in units), system.fuel_price[:, units]
    if values.in_percent:
        note = f"Each percentage scales the cost curve of {names}, but not cost_om."
    elif np.all(own == 1):
        note = f"The fuel_price of {names} is 1 or not given, so each value is a factor on the cost curve."
    else:
        own_price = f"{own.min():g}" if own.min() == own.max() else f"{own.min():g} to {own.max():g}"
        note = f"Each value replaces the fuel_price of {names}, which the case gives as {own_price}."
    case_at = partial(_at_fuel_price, system, setup, units, values.in_percent)
    return _Variation(parameter.name, values.numbers, case_at, values.in_percent, (note,))


def _at_fuel_price(system: System, setup: Setup, units: Ints, in_percent: bool, value: float) -> System:
    if in_percent:
        return setup.prepared(alterations.scaling_fuel_price(system, units, value / 100))
    return setup.prepared(alterations.pricing_fuel(system, units, value))


def _refuse_negative(name: str, values: sweeps.Values) -> None:
    if (least := min(values.numbers)) < 0:
        raise CaseError(f"{name}: the values must be 0 or more, not {least:g}")


def _outages(system: System, given: Any, setup: Setup) -> _Variation:
    """The first value, None, is the case with no outage."""
    names = [system.units.names[unit] for unit in sweeps.read_outages(given, system)]
    note = "Each unit in turn is out of service in all periods."
    if not commits(setup.prepared(system)):
        note += " All others run, so an outage can save money; --commit compares with the best choice of units."
    if system.network:
        note += " A slack that is out makes no power, but still holds its voltage."
    return _Variation("outage", (None, *names), partial(_without, system, setup), notes=(note,))


def _without(system: System, setup: Setup, name: str | None) -> System:
    return setup.prepared(system if name is None else alterations.without_unit(system, system.units.names.index(name)))
