"""A case as a function to minimise."""

from typing import Literal, get_args

import numpy as np

from ..._components import EmissionCap, commits
from ..._model import CaseError, Floats, System
from ..._program import Problem
from ..._program.fleet import EXP_AMP, HIGH, LOW
from ..infeasibility.screening import first_plain_failure
from ..problem import make_problem
from ..searched_components import search_limits, unsearched
from .repair import new_objective
from .repeatable import AnyCase, PlainCase, score
from .valves import ValvesOnAnyCase, ValvesOnPlainCase, ripples_of, with_valves

Repair = Literal["plain", "valve"]
REPAIRS: tuple[Repair, ...] = get_args(Repair)

_SHUFFLES = 64  # with any unit as the first, enough orders to favour none


class Fitness:
    """No evaluation changes it, so threads may share it. A point is each period's outputs in turn."""

    def __init__(self, system: System, repair: Repair = "plain") -> None:
        problem = _searchable_problem(system)
        self._fleet, self._limits = problem.fleet, search_limits(problem)
        self._money = float(problem.money_unit * system.period_hours)
        self.low, self.high = self._fleet.low.flatten(), self._fleet.high.flatten()
        self._plain = _plain_case(problem, self._money)
        self.repair = repair
        self._ripples = ripples_of(self._fleet)
        self.moves_to_valves = repair == "valve" and self._ripples.any_concave

    def compiled(self) -> AnyCase | PlainCase | ValvesOnAnyCase | ValvesOnPlainCase:
        """For one thread, since it may have scratch arrays."""
        case = self._with_plain_repair()
        return with_valves(case, self._ripples) if self.moves_to_valves else case

    def _with_plain_repair(self) -> AnyCase | PlainCase:
        if self._plain:
            return self._plain
        search = new_objective(self._fleet, self._limits)
        return AnyCase(search, self.low, self.high, self._money, np.zeros(1, np.uint64))

    def values(self, points: Floats) -> Floats:
        return self._score(points, np.empty((1, len(self.low))))

    def repaired(self, points: Floats) -> Floats:
        output_mw = np.empty(points.shape)
        self._score(points, output_mw)
        return output_mw

    def _score(self, points: Floats, repaired: Floats) -> Floats:
        values = np.empty(len(points))
        if not score(self.compiled(), points, repaired, values):
            row, index = np.argwhere(np.isnan(points))[0]
            raise CaseError(f"x holds NaN, at position {index}" + (f" of row {row}" if len(points) > 1 else ""))
        return values


def _plain_case(problem: Problem, money: float) -> PlainCase | None:
    fleet = problem.fleet
    periods, count = fleet.shape
    if periods > 1 or problem.components or fleet.has_losses:
        return None
    if fleet.pieces.shape[1] > count or fleet.pieces[EXP_AMP].any():
        return None
    terms = np.where(fleet.running[0], fleet.pieces, 0.0)
    terms[LOW], terms[HIGH] = fleet.low[0], fleet.high[0]
    shuffles = np.random.default_rng(0).permuted(np.tile(np.arange(count, dtype=np.uint32), (_SHUFFLES, 1)), axis=1)
    return PlainCase(terms, float(fleet.demand[0]), money, np.tile(shuffles, 2))


def _searchable_problem(system: System) -> Problem:
    """Refuse a case whose audit checks something that the penalty does not."""

    def refusal(cause: str, cure: str) -> CaseError:
        return CaseError(f"{system.label}: the search's fitness cannot {cause}. {cure}, or use `eld solve`.")

    if commits(system):
        raise refusal("choose which units run", "Keep all on with --no-commit (commit=False)")
    if EmissionCap.of(system).mass is not None:
        raise refusal("hold an emission cap", "Price the emission instead, with --emission-price (emission_price=)")
    if system.has_ac_losses:
        cure = "Leave them out with --no-losses (no_losses=True), let `eld convert` derive a B matrix"
        raise refusal("follow the losses of an AC power flow", cure)
    problem = make_problem(system, limits_as_given=True)
    if (problem.fleet.low > problem.fleet.high).any():
        failure = first_plain_failure(problem)
        assert failure
        raise CaseError(f"{system.label}: there is nothing to search. {failure[1]}")
    if rule := unsearched(problem):
        raise refusal(f"hold {rule}", "Take that out of the case")
    return problem
