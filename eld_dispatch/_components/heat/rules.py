"""The heat balance, and each cogeneration unit's operating region.

A region is cut into convex pieces. A unit's point is a weighted mean of their corners, and only one piece has weight.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._model import (
    Bools,
    Constraints,
    Floats,
    Ints,
    PeriodGrid,
    Prices,
    Schedule,
    Section,
    Solution,
    System,
    at_least,
    at_most,
)
from ..._model.audit import NEAR_MW, equal
from ..._program import Answer, Linear, Model, Problem, Variables
from ..component import Decided, Miss
from . import regions, results
from .data import DECISION, HeatData
from .deciding import cheapest_heat, heat_terms
from .regions import HEAT, POWER

if TYPE_CHECKING:
    from .sharing import HeatTerms

_SPARE = 2.0  # times what a variable can come to, so that its limit never binds and takes a price
_OUTSIDE_MW = 1e-7  # a solver's point that is this far out of its region rests on two pieces
_HAS_WEIGHT = 1e-10


@dataclass(frozen=True, eq=False)
class Heat(HeatData):
    name = "heat balance"
    span = "period"
    decides_alone = True

    held_mwth: Floats | None = None  # for a check: the least, then the greatest heat, by period and source
    near_points: Floats | None = None  # by period and unit: only the pieces that hold its point are open

    @property
    def decisions(self) -> tuple[tuple[str, None], ...]:
        return ((DECISION, None),) if self.names else ()

    @property
    def has_charges(self) -> bool:
        return bool(self.names)

    @property
    def moves_prices(self) -> bool:
        return True

    def for_periods(self, periods: Ints) -> Self:
        return self if self.held_mwth is None else replace(self, held_mwth=self.held_mwth[:, periods])

    def near_decisions(self, decisions: Mapping[str, Floats], margin_of: Callable[[Floats], Floats]) -> Self:
        if DECISION not in decisions:
            return self
        given, margin = decisions[DECISION], margin_of(decisions[DECISION])
        return replace(self, held_mwth=np.array([given - margin, given + margin]))

    def can_bind(self, problem: Problem) -> bool:
        return bool(self.names)

    def minds_idling(self, system: System) -> Bools:
        return np.isin(np.arange(system.shape[1]), self.unit)

    def scheduled_units(self, problem: Problem) -> Ints:
        return self.unit

    def steady_outputs(self, problem: Problem) -> Floats:
        """Each unit is at the power at which it can give most heat."""
        power_mw = [polygon[polygon[:, HEAT].argmax(), POWER] for polygon in self.polygons]
        return np.tile(power_mw, (problem.shape[0], 1))

    def _limits_mwth(self, system: System, periods: Ints) -> Floats:
        """The least, then the greatest heat of a source that runs, by period and source."""
        most = np.minimum(self.hmax, _SPARE * np.maximum(self.load_mwth(system)[periods, None], self.hmin) + 1)
        most = np.where(self.makes_power, self.hmax, most)  # a boiler's hmax often stands for no limit
        limits = np.array([np.broadcast_to(self.hmin, most.shape), most])
        return limits if self.held_mwth is None else np.clip(self.held_mwth[:, periods], *limits)

    def terms(self, system: System, periods: Ints, on: Bools) -> "HeatTerms":
        return heat_terms(self, system, periods, on, self._limits_mwth(system, periods))

    def decided(self, system: System, periods: Ints, output_mw: Floats, on: Bools) -> Decided:
        heat_mwth, cost = cheapest_heat(self.terms(system, periods, on), output_mw)
        return Decided({DECISION: heat_mwth}, float(cost.sum()))

    # Its rows and its costs.

    def formulate(self, model: Model) -> None:
        problem = model.problem
        runs = self.by_source(problem.can_run, True)
        least, most = self._limits_mwth(model.system, problem.periods)
        heat = model.decide(DECISION, np.where(self.makes_power, 0.0, least), most, where=runs)
        load_mwth = self.load_mwth(model.system)[problem.periods]
        model.require(self.name, heat.sum(), load_mwth, load_mwth)
        on = self._of_sources(model.on) + np.where(self.makes_power, 0.0, 1.0)
        if self.held_mwth is not None:
            model.define("given heat", heat - least * on, low=0.0, where=runs & self.makes_power)
        if len(self.unit):
            self._add_regions(model, heat)
        self._add_costs(model, heat, on, most)

    def _of_sources(self, by_unit: Linear) -> Linear:
        """Zero for a boiler."""
        return by_unit[:, np.append(self.unit, np.zeros(len(self.boiler), np.int64))] * self.makes_power

    def _add_regions(self, model: Model, heat: Variables) -> None:
        runs, pieces = model.problem.can_run[:, self.unit], [piece for own in self.pieces for piece in own]
        corners, owner = np.vstack(pieces), self._piece_owner
        corner_piece = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
        weight = model.decide("corner weight", 0.0, _SPARE, where=runs[:, owner[corner_piece]])
        if self.near_points is not None:  # as declared they stay open, so a bound from the duals holds for all pieces
            model.program.set_limits(weight.only(~self._open_pieces(model.problem)[:, corner_piece]), 0.0, 0.0)
        sums = {
            "region weight": (weight, model.on[:, self.unit]),
            "region power": (corners[:, POWER] * weight, model.output[:, self.unit]),
            "region heat": (corners[:, HEAT] * weight, heat[:, : len(self.unit)]),
        }
        for name, (by_corner, total) in sums.items():
            model.define(name, _summed(by_corner, owner[corner_piece]) - total, 0.0, 0.0, where=runs)

        is_choice = runs[:, owner] & (np.bincount(owner)[owner] > 1)
        in_piece = model.decide("piece weight", 0.0, 1.0, where=is_choice)
        model.define("piece weight", _summed(weight, corner_piece) - in_piece, 0.0, 0.0, where=is_choice)
        for source in range(len(self.unit)):
            for first, second in combinations(np.flatnonzero(owner == source), 2):
                both = is_choice[:, first] & is_choice[:, second]
                model.exclude_both(in_piece[both, first], in_piece[both, second])

    @property
    def _piece_owner(self) -> Ints:
        return np.repeat(np.arange(len(self.unit)), [len(own) for own in self.pieces])

    def _add_costs(self, model: Model, heat: Variables, on: Linear, most_mwth: Floats) -> None:
        """All but what the units' own curves hold. `Squares` explains the terms."""
        problem, squares = model.problem, self.squares(model.system)
        price = self.by_source(model.system.fuel_price[problem.periods], 1.0)
        runs = self.by_source(problem.can_run, True)
        always = model.decide("boilers running", np.ones(problem.shape[0]), 1.0)
        model.charge(self.cost_const.sum() * always)
        # A curve may not be negative, so the chord of the hollow is charged apart.
        hollow = price * squares.hollow
        model.charge((price * self.cost_heat - hollow * self.hmax) * heat)
        ends = np.array([np.broadcast_to(self.hmin, price.shape), most_mwth])
        model.charge_curve("heat hollow", heat, ends, hollow * self.hmax, -hollow, on, runs & (hollow > 0))

        for source, polygon in enumerate(self.polygons):
            at_corners = polygon[:, HEAT] + squares.tilt[source] * polygon[:, POWER]
            ends[:, :, source] = [[at_corners.min()], [at_corners.max()]]
        tilted, weight = heat + squares.tilt * self._of_sources(model.output), price * squares.weight
        model.charge_curve("heat square", tilted, ends, 0 * weight, weight, on, runs & (weight > 0))

    def has_convex_charges(self, system: System) -> bool:
        return not self.squares(system).hollow.any()

    def least_charge(self, system: System) -> float:
        if not self.names:
            return 0.0
        slope = self.cost_heat - self.squares(system).hollow * self.hmax
        least = self.cost_const + np.minimum(slope * self.hmin * ~self.makes_power, slope * self.hmax)
        return float((self.by_source(system.fuel_price, 1.0) * least).sum() * system.period_hours)

    # The choice of a piece.

    def has_choices(self, problem: Problem) -> bool:
        return any(len(own) > 1 for own in self.pieces)

    def evades_choices(self, model: Model, answer: Answer) -> bool:
        if not self.has_choices(model.problem):
            return False
        pieces_used = _summed_counts(answer.value(model.own["piece weight"]) > _HAS_WEIGHT, self._piece_owner)
        points = self._points(answer.value(model.output), answer.value(model.own[DECISION]))
        return bool(((pieces_used > 1) & (self._distance_outside(points) > _OUTSIDE_MW)).any())

    def choosing_near(self, problem: Problem, output_mw: Floats) -> Self:
        if not self.has_choices(problem):
            return self
        heat_mwth = self.decided(problem.system, problem.periods, output_mw, problem.can_run).decisions[DECISION]
        points = np.zeros((problem.system.shape[0], len(self.unit), 2))
        points[problem.periods] = self._points(output_mw, heat_mwth)
        return replace(self, near_points=points)

    def _open_pieces(self, problem: Problem) -> Bools:
        """By period and piece. Those that share a point are together just the region near it, unless it bends in."""
        assert self.near_points is not None
        is_open = []
        for source, (polygon, pieces) in enumerate(zip(self.polygons, self.pieces, strict=True)):
            points = self.near_points[problem.periods, source]
            distance = np.maximum([regions.distance_outside(piece, points) for piece in pieces], 0)
            holds_point = distance <= distance.min(axis=0) + NEAR_MW
            to_inward_corners = np.linalg.norm(points[:, None] - regions.inward_corners(polygon), axis=2)
            is_first = holds_point & (holds_point.cumsum(axis=0) == 1)
            is_open.append(np.where((to_inward_corners <= NEAR_MW).any(axis=1), is_first, holds_point))
        return np.vstack(is_open).T

    def _points(self, output_mw: Floats, heat_mwth: Floats) -> Floats:
        """By period and cogeneration unit: its power and its heat."""
        return np.stack([output_mw[:, self.unit], heat_mwth[:, : len(self.unit)]], axis=2)

    def _distance_outside(self, points: Floats) -> Floats:
        distance = [regions.distance_outside(own, points[:, source]) for source, own in enumerate(self.polygons)]
        return np.reshape(distance, (len(self.unit), len(points))).T

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        slopes = model.duals_by_index(self.name, duals, (model.problem.shape[0],))[:, None]
        return replace(prices, slopes=prices.slopes | {self.name: slopes})

    def describe(self, problem: Problem, miss: Miss) -> str:
        load = results.mwth(self.load_mwth(problem.system)[problem.periods[-1]])
        side = "short" if miss.added_mw[0] > 0 else "too high"
        sources = "the boilers' limits"
        if len(self.unit):
            regions = "at the power that is needed, the operating regions"
            sources = f"{regions} and {sources}" if self.boiler else regions
        return f"The heat load of {load}{miss.when} cannot be met: {sources} leave the heat {miss.amount}th {side}."

    # The audit.

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        heat_mwth, count = self.heat_mwth(schedule), len(self.unit)
        if self.names or system.demand.heat_mwth is not None:
            supplied, load = heat_mwth.sum(axis=1, keepdims=True), self.load_mwth(system)[:, None]
            yield equal(self.name, ("system",), supplied, load).measured_in("MWth")
        if self.boiler:
            yield at_least("minimum heat", self.boiler, heat_mwth[:, count:], self.hmin[count:]).measured_in("MWth")
            yield at_most("maximum heat", self.boiler, heat_mwth[:, count:], self.hmax[count:]).measured_in("MWth")
        if count:
            names, on, own_mwth = self.names[:count], schedule.on[:, self.unit], np.abs(heat_mwth[:, :count])
            outside = self._distance_outside(self._points(schedule.output_mw, heat_mwth))
            yield at_most(results.REGION, names, outside, np.where(on, 0.0, np.nan))
            yield at_most("heat while off", names, own_mwth, np.where(on | (own_mwth == 0), np.nan, 0.0)).measured_in(
                "MWth"
            )
        if self.held_mwth is not None:
            yield at_most("given heat", self.names, heat_mwth, self.held_mwth[1]).measured_in("MWth")
            yield at_least("given heat", self.names, heat_mwth, self.held_mwth[0]).measured_in("MWth")

    def added_curve(self, system: System, schedule: Schedule) -> tuple[Floats, Floats] | None:
        if not len(self.unit):
            return None
        const, linear = np.zeros((2, *schedule.output_mw.shape))
        count, heat_mwth = len(self.unit), self.heat_mwth(schedule)
        const[:, self.unit] = self.cost_of_heat(heat_mwth)[:, :count]
        linear[:, self.unit] = (self.cost_cross * heat_mwth)[:, :count]
        return const, linear

    def other_costs(self, system: System, schedule: Schedule) -> Mapping[str, Floats]:
        if not self.boiler:
            return {}
        per_hour = self.cost_of_heat(self.heat_mwth(schedule))[:, len(self.unit) :]
        return {"boiler_cost": per_hour.sum(axis=1) * system.period_hours}

    # The reports.

    def period_results(self, solution: Solution) -> Mapping[str, list[Any] | None]:
        return results.heat_period_results(solution, self) if self.names else {}

    def sections(self, solution: Solution) -> Iterable[Section | PeriodGrid]:
        return results.heat_sections(solution, self) if self.names else ()

    def added_revenue(self, solution: Solution) -> Floats | float:
        return results.heat_revenue(solution, self) if len(self.unit) else 0.0

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats | float:
        return results.heat_prices(solution, self)[:, None] if group.kind == self.name else np.nan

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools:
        held = np.zeros(system.shape, bool)
        held[:, self.unit] = at_limit.get(results.REGION, False)
        return held


def _summed(values: Linear, group: Ints) -> Linear:
    """In each period, a total for each group of columns."""
    cells = np.arange(len(values.expression().constant) * (group[-1] + 1)).reshape(-1, group[-1] + 1)
    return values.sum_by(cells[:, group], cells.size)[cells]


def _summed_counts(flags: Bools, group: Ints) -> Ints:
    return np.add.reduceat(flags.astype(np.int64), np.flatnonzero(np.diff(group, prepend=-1)), axis=1)
