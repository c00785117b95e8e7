"""The rules and penalties of limits, for the solvers and for the audit.

In a program every limit is in MW × periods: fuel and emission count as the output that would about make them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._model import Bools, Constraints, Floats, Prices, Schedule, Section, Solution, System, at_least, at_most
from ..._model.sections import records
from ..._program import Linear, Model, Problem
from ..._program.amounts import AmountCurves, Measure, amount_range
from ..._program.expressions import constants
from ..component import Miss, Span
from .data import EMISSION, ENERGY, FUEL, IN_EACH_PERIOD, OUTPUT, RUNNING, LimitData, TimeBlocks, rate_of
from .results import MEASURED_IN, block_prices, limit_sections, limit_table

_AMOUNTS: dict[str, Measure] = {FUEL: "fuel", EMISSION: "emission"}
_SPARE_MW = 1.0  # on the most that can be missed, so that this never binds and takes the limit's price


@dataclass(frozen=True, eq=False)
class Limits(LimitData):
    """A row's subject is twice its limit, and 1 more for a maximum."""

    name = "limit"
    holds_in_part = True
    moves_prices = True

    @property
    def span(self) -> Span:
        return "period" if self.has_measure(*IN_EACH_PERIOD).all() else "schedule"

    @property
    def has_charges(self) -> bool:
        return bool(np.nan_to_num(self.price).any())

    def minds_idling(self, system: System) -> Bools:
        return np.asarray(self._counted(system, self.has_measure(RUNNING)).any(axis=0))

    def can_bind(self, problem: Problem) -> bool:
        return bool(self.limit) and len(self.blocks(problem.system).limit) > 0

    def has_curved_rows(self, problem: Problem) -> bool:
        return any(
            (
                self._counted(problem.system, self.has_measure(name)) & ~AmountCurves.of(problem, measure).is_straight
            ).any()
            for name, measure in _AMOUNTS.items()
            if name in self.measure
        )

    def _counted(self, system: System, limits: Bools) -> Bools:
        """By period and unit: whether it counts in any of these limits."""
        counted = np.zeros(system.shape, bool)
        for row in np.flatnonzero(limits).tolist():
            counted[self.when.periods(row), self.units(system, row)] = True
        return counted

    def formulate(self, model: Model) -> None:
        """min − missed ≤ Σ measure ≤ max + missed. A block's rows count as its last period's."""
        problem, system = model.problem, model.system
        blocks, rate = self.blocks(system), self.per_mwh(system)
        block, period = blocks.cells()
        is_held = np.isin(period, problem.periods)
        position = np.searchsorted(problem.periods, period)
        last = np.full(len(blocks.limit), -1)
        np.maximum.at(last, block[is_held], position[is_held])
        total = self._totals(model, blocks, block[is_held], position[is_held]) * (1 / rate[blocks.limit])

        # Any other periods of a block do all that they can to meet it.
        least, most = self._extremes(problem.whole) / rate
        per_period = np.where(self.has_measure(*IN_EACH_PERIOD), 1.0, rate * system.period_hours)[blocks.limit]
        low, high = blocks.low / per_period, blocks.high / per_period
        most_missed = np.maximum(blocks.sums(most) - high, low - blocks.sums(least)).clip(0) + _SPARE_MW
        least[problem.periods] = most[problem.periods] = 0.0
        low, high = low - blocks.sums(most), high - blocks.sums(least)

        is_priced = (last >= 0) & ~np.isnan(self.price)[blocks.limit]
        may_miss = np.zeros((problem.shape[0], len(self.limit)))
        may_miss[last[is_priced], blocks.limit[is_priced]] = most_missed[is_priced]
        missed = model.decide("limit missed", 0.0, may_miss, where=may_miss > 0)
        model.charge(np.nan_to_num(self.price) * rate * missed)
        missed = missed[last, blocks.limit]
        has_min, has_max = (last >= 0) & np.isfinite(low), (last >= 0) & np.isfinite(high)
        model.require(
            self.name, total + missed, low=low, where=has_min, index=(last[has_min], 2 * blocks.limit[has_min])
        )
        index = last[has_max], 2 * blocks.limit[has_max] + 1
        model.require(self.name, total - missed, high=high, where=has_max, index=index)

    def _totals(self, model: Model, blocks: TimeBlocks, block: np.ndarray, position: np.ndarray) -> Linear:
        """By block: its measure per hour, summed over its units and these of its periods."""
        count = len(blocks.limit)
        total: Linear = constants(np.zeros(count))
        units = [self.units(model.system, row) for row in range(len(self.limit))]
        for measure in dict.fromkeys(self.measure):
            is_own = self.has_measure(measure)[blocks.limit[block]]
            own_units = [units[row] for row in blocks.limit[block[is_own]].tolist()]
            if own_units:
                sizes = [len(own) for own in own_units]
                terms = self._per_hour(model, measure)[np.repeat(position[is_own], sizes), np.concatenate(own_units)]
                total += terms.sum_by(np.repeat(block[is_own], sizes), count)
        return total

    def _per_hour(self, model: Model, measure: str) -> Linear:
        """By period and unit."""
        if measure not in _AMOUNTS:
            return model.on if measure == RUNNING else model.output
        system, periods, is_own = model.system, model.problem.periods, self.has_measure(measure)
        reward = np.zeros(system.shape)
        for row in np.flatnonzero(is_own & np.isfinite(self.min)).tolist():
            reward[self.when.periods(row), self.units(system, row)] += (
                np.inf if np.isnan(self.price[row]) else self.price[row]
            )
        return model.amount(_AMOUNTS[measure], self._counted(system, is_own)[periods], reward[periods])

    def _extremes(self, whole: Problem) -> Floats:
        """The least, then the most that it can come to per hour, by period and limit."""
        by_unit = {measure: _extremes_by_unit(whole, measure) for measure in set(self.measure)}
        sums = [by_unit[own][:, :, self.units(whole.system, row)].sum(axis=2) for row, own in enumerate(self.measure)]
        return np.stack(sums, axis=2)

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        """Of more room on both sides."""
        by_side = model.duals_by_index(self.name, duals, (model.fleet.shape[0], 2 * len(self.limit)))
        return replace(prices, slopes=prices.slopes | {self.name: by_side[:, 1::2] - by_side[:, ::2]})

    def describe(self, problem: Problem, miss: Miss) -> str:
        system, (row, is_max) = problem.system, divmod(int(miss.subjects[0]), 2)
        measure, amount = self.measure[row], abs(float(miss.added_mw[0]))
        if measure not in IN_EACH_PERIOD:
            amount *= rate_of(system, measure) * system.period_hours
        side = f"above its max of {self.max[row]:,.10g}" if is_max else f"below its min of {self.min[row]:,.10g}"
        others = [repr(self.limit[own]) for own in dict.fromkeys(miss.subjects[1:] // 2) if own != row]
        return (
            f"The limit {self.limit[row]!r} cannot be met{miss.when}: the {measure} of {self.member[row]!r} comes "
            f"{amount:,.6g} {MEASURED_IN[measure]} {side}{f' per {self.per[row]}' if self.per[row] else ''}."
            + (f" Also missed: {', '.join(others)}." if others else "")
        )

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        """Of those that must hold. A block's value stands in its last period."""
        if not self.limit:
            return
        blocks, is_firm = self.blocks(system), np.isnan(self.price)
        used, low, high = np.zeros((3, system.shape[0], len(self.limit))) + np.array([0, np.nan, np.nan])[:, None, None]
        cells = blocks.last, blocks.limit
        used[cells], low[cells], high[cells] = (
            blocks.sums(self.used_by_period(system, schedule)),
            blocks.low,
            blocks.high,
        )
        for measure in dict.fromkeys(np.array(self.measure)[is_firm].tolist()):
            rows = np.flatnonzero(is_firm & self.has_measure(measure))
            names = tuple(self.limit[row] for row in rows)
            per_mw = 1.0 if measure in IN_EACH_PERIOD else rate_of(system, measure) * system.hours
            for group in (
                at_least(f"least {measure}", names, used[:, rows], low[:, rows]),
                at_most(f"most {measure}", names, used[:, rows], high[:, rows]),
            ):
                yield group.measured_in(MEASURED_IN[measure], per_mw)

    def other_costs(self, system: System, schedule: Schedule) -> Mapping[str, Floats]:
        """A block's penalty falls in its last period."""
        if np.isnan(self.price).all():
            return {}
        blocks = self.blocks(system)
        penalties = self.penalties(system, blocks, blocks.sums(self.used_by_period(system, schedule)))
        return {"penalty_cost": np.bincount(blocks.last, penalties, system.shape[0]).astype(float)}

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats:
        blocks, price = self.blocks(solution.system), np.zeros((solution.system.shape[0], len(self.limit)))
        price[blocks.last, blocks.limit] = block_prices(solution, self, blocks)
        return price[:, np.isnan(self.price) & self.has_measure(group.kind.split()[-1])]

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools:
        return self._counted(system, self.has_measure(OUTPUT, ENERGY, FUEL, EMISSION))

    def sections(self, solution: Solution) -> Iterator[Section]:
        return limit_sections(solution, self)

    def results(self, solution: Solution) -> Mapping[str, Any]:
        return {"limits": records(limit_table(solution, self)) if solution.audit else None}


def _extremes_by_unit(problem: Problem, measure: str) -> Floats:
    """The least, then the most per hour, by period and unit."""
    if measure == RUNNING:
        return np.array([problem.must_run & problem.can_run, problem.can_run], float)
    if measure not in _AMOUNTS:
        return np.where(problem.fleet.low <= problem.fleet.high, [problem.fleet.low, problem.fleet.high], 0.0)
    return amount_range(problem, _AMOUNTS[measure])
