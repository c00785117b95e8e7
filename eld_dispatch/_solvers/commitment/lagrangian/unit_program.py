"""The dynamic program that finds a unit's most profitable schedule at given prices, with its ramps.

It goes forward through the periods. For each run that may be under way it keeps the least cost so far, as a convex
curve in the present output (Frangioni and Gentile, Operations Research 54, 2006). A run is dropped once another is
cheaper at every output, or once it cannot beat a schedule that is already known.

A run is numbered by the period of its start. The one that was under way before the first period comes last.
"""

from typing import NamedTuple

import numpy as np

from ...._jit import Records, helper, inlined, kernel, records
from ...._model.parts import Bools, Floats, Ints
from .curves import add, add_hinge, cheapest, cost_at, is_never_above, make_flat, make_knots, spread

_NEVER_RAN = -1  # in place of the period of a stop
_KNOTS_ADDED_BY_A_STEP = 4  # besides those of the cost: for the reserve's two limits, the ramps and the range's end
_HINGED, _SPREAD, _ENDING = range(3)  # the rows of `Workspace.scratch`


class Workspace(NamedTuple):
    """Holds one unit at a time."""

    priced: Records  # by period: the curve of cost less earnings
    curves: Records  # by run
    scratch: Records
    best_before: Floats  # by run and period: the best output of the period before, if the ramps allowed any
    runs: Records
    periods: Records  # with one more at the end, for a run that lasts to the end


def make_units(count: int) -> Records:
    return records(
        count,
        ramp_up=float,  # finite
        ramp_down=float,
        startup_limit=float,
        shutdown_limit=float,  # of output, and of reserve within ramps
        stopping_mw=float,  # of output alone; no more than shutdown_limit
        reserve_max=float,
        reserve_within_ramps=bool,
        up_periods=np.int64,
        down_periods=np.int64,
        stop_cost=float,
        least_start_cost=float,
        may_begin_on=bool,  # without a start
        cost_of_beginning_off=float,  # without a stop: 0, or infinite if the unit was on
        cost_of_stopping_at_once=float,  # infinite unless the unit was on
    )


def make_cells(count: int) -> Records:
    return records(
        count,
        low=float,
        ceiling=float,  # the output that headroom is measured up to
        available=bool,
        first_knot=np.int64,  # of its cost
        first_start_cost=float,  # if the unit has not run since before the first period
    )


def make_schedules(count: int) -> Records:
    return records(count, on=bool, output=float, reserve=float)


def make_totals(count: int) -> Records:
    return records(count, value=float, cost=float)


def make_workspace(period_count: int, most_cost_knots: int) -> Workspace:
    width = (period_count + 1) * (most_cost_knots + _KNOTS_ADDED_BY_A_STEP)

    def curves(count: int, knots: int) -> Records:
        return make_knots(count * knots).reshape(count, knots)

    return Workspace(
        priced=curves(period_count, most_cost_knots + 1),
        curves=curves(period_count + 1, width),
        scratch=curves(3, width),
        best_before=np.zeros((period_count + 1, period_count)),
        runs=records(period_count + 1, is_open=bool, stop_before=np.int64),
        periods=records(
            period_count + 1,
            least_to_go=float,  # no schedule costs less from this period on, if the unit ran in the one before
            lost_reserve_price=float,  # of each MW of headroom that a ramp or a limit takes away
            stop_value=float,  # the least cost of being off now, and on in the period before
            stopped_run=np.int64,
            last_mw=float,  # of that run
            best_before_last=float,
        ),
    )


@helper
def _price_periods(
    unit: Records, cells: Records, knots: Records, energy: Floats, reserve: Floats, can_run: Bools, work: Workspace
) -> None:
    """Cost − energy price · P − reserve price · min(reserve_max, ceiling − P), and what it can come to at best."""
    if_on = if_off = 0.0
    work.periods[len(cells)].least_to_go = 0.0
    for period in range(len(cells) - 1, -1, -1):
        cell, running = cells[period], np.inf
        if can_run[period]:
            curve, price = work.priced[period], reserve[period]
            kink = max(cell.ceiling - unit.reserve_max, cell.low)
            add_hinge(knots[cell.first_knot :], curve, -price * (cell.ceiling - kink), -energy[period], kink, price)
            running = curve[cheapest(curve)].cost + if_on
            # Where reserve_max binds too, the headroom that ramps take away is not counted, which is a relaxation.
            work.periods[period].lost_reserve_price = price if unit.reserve_within_ramps and kink == cell.low else 0.0
        if_on, if_off = min(running, unit.stop_cost + if_off), min(unit.least_start_cost + running, if_off)
        work.periods[period].least_to_go = if_on


@helper
def _enter(
    unit: Records, cell: Records, period: int, run: int, will_stop: bool, out: Records, work: Workspace
) -> float:
    """Take a run into this period. Gives the best output before; NaN if there is no way."""
    curve, hinged, reached = work.curves[run], work.scratch[_HINGED], work.scratch[_SPREAD]
    price = work.periods[period].lost_reserve_price
    ceiling, most_mw = cell.ceiling, np.inf  # of output with reserve, and of output
    if will_stop:
        ceiling, most_mw = min(ceiling, unit.shutdown_limit), unit.stopping_mw
    if period == run:
        ceiling, most_mw = min(ceiling, unit.startup_limit), min(most_mw, unit.startup_limit)
    if period in (0, run):  # the run's curve is still flat, and no ramp holds
        make_flat(reached, cell.low, cell.ceiling, curve[0].cost + price * (cell.ceiling - ceiling))
        best_before = 0.0
    else:
        kink = max(ceiling - unit.ramp_up, curve[0].mw)  # from any lower output, the ramp limits the reserve
        add_hinge(curve, hinged, price * (cell.ceiling - ceiling + kink), -price, kink, price)
        spread(hinged, reached, unit.ramp_down, unit.ramp_up)
        best_before = hinged[cheapest(hinged)].mw
    return best_before if add(reached, work.priced[period], out, most_mw) else np.nan


@inlined
def _has_run_long_enough(unit: Records, run: int, period: int, period_count: int) -> bool:
    """By the end of this period. What the first run still owes is in `must_run`."""
    return bool(run == period_count or period + 1 - run >= unit.up_periods)


@helper
def _cheapest_rest(
    unit: Records, cells: Records, start_costs: Floats, period: int, last_must_run: int, work: Workspace
) -> tuple[float, int]:
    """The least cost up to and with a start in this period, and the stop before it."""
    value, stop_before = np.inf, _NEVER_RAN
    if last_must_run < 0:
        value = unit.cost_of_beginning_off + cells[period].first_start_cost
    for stop in range(last_must_run + 1, period - unit.down_periods + 1):
        through_stop = work.periods[stop].stop_value + start_costs[period - stop]
        if through_stop < value:
            value, stop_before = through_stop, stop
    return value, stop_before


@helper
def _try_stop(unit: Records, cells: Records, period: int, run: int, work: Workspace) -> None:
    """Let this period be the run's last. An outage, or the end of the schedule, ends a run at any age and output."""
    is_last = period + 1 == len(cells)
    is_chosen = not is_last and cells[period + 1].available
    if is_chosen and not _has_run_long_enough(unit, run, period, len(cells)):
        return
    ending, after = work.scratch[_ENDING], work.periods[period + 1]
    best_before = _enter(unit, cells[period], period, run, is_chosen, ending, work)
    if np.isnan(best_before):
        return
    best = ending[cheapest(ending)]
    value = best.cost if is_last else best.cost + unit.stop_cost
    if value < after.stop_value:
        after.stop_value, after.stopped_run = value, run
        after.last_mw, after.best_before_last = best.mw, best_before


@helper
def _advance_runs(unit: Records, cells: Records, period: int, known_value: float, work: Workspace) -> None:
    """Take the open runs into this period, and close those that cannot be part of a best schedule."""
    leader, leader_value = -1, np.inf  # the cheapest run that is free to stop
    for run in range(len(work.runs)):
        if not work.runs[run].is_open:
            continue
        curve = work.curves[run]
        work.best_before[run, period] = _enter(unit, cells[period], period, run, False, curve, work)
        value = np.inf if np.isnan(work.best_before[run, period]) else curve[cheapest(curve)].cost
        if value + work.periods[period + 1].least_to_go >= known_value:
            work.runs[run].is_open = False
        elif value < leader_value and _has_run_long_enough(unit, run, period, len(cells)):
            leader, leader_value = run, value
    if leader >= 0:
        for run in range(len(work.runs)):
            if work.runs[run].is_open and run != leader and is_never_above(work.curves[leader], work.curves[run]):
                work.runs[run].is_open = False


@helper
def _search(
    unit: Records, cells: Records, start_costs: Floats, must_run: Bools, can_run: Bools, work: Workspace
) -> tuple[float, int]:
    """The least cost less earnings, and the period of the last stop."""
    count, final_must_run = len(cells), -1
    for period in range(count + 1):
        work.runs[period].is_open = False
        work.periods[period].stop_value = np.inf
        if period < count and must_run[period]:
            final_must_run = period
    work.runs[count].is_open = unit.may_begin_on
    work.runs[count].stop_before = _NEVER_RAN
    work.curves[count, 0].cost = 0.0
    work.periods[0].stop_value = unit.cost_of_stopping_at_once
    value, last_stop, last_must_run = np.inf, _NEVER_RAN, -1
    if final_must_run < 0:
        value = min(unit.cost_of_beginning_off, unit.cost_of_stopping_at_once)
    for period in range(count):
        if not can_run[period]:
            for run in range(count + 1):
                work.runs[run].is_open = False
            continue
        start_value, work.runs[period].stop_before = _cheapest_rest(
            unit, cells, start_costs, period, last_must_run, work
        )
        work.curves[period, 0].cost = start_value
        work.runs[period].is_open = start_value < np.inf
        if must_run[period]:
            last_must_run = period
        if period + 1 == count or not must_run[period + 1]:
            for run in range(count + 1):
                if work.runs[run].is_open:
                    _try_stop(unit, cells, period, run, work)
        if period >= final_must_run and work.periods[period + 1].stop_value < value:
            value, last_stop = work.periods[period + 1].stop_value, period + 1
        _advance_runs(unit, cells, period, value, work)
    return value, last_stop


@helper
def _trace(
    unit: Records, cells: Records, knots: Records, start_costs: Floats, stop: int, work: Workspace, out: Records
) -> float:
    """Write the schedule that ends with this stop, going backward. Gives its cost."""
    count, cost = len(cells), 0.0
    while stop > 0:
        ended = work.periods[stop]
        run, mw, best_before = ended.stopped_run, ended.last_mw, ended.best_before_last
        first = 0 if run == count else run
        for period in range(stop - 1, first - 1, -1):
            cell = cells[period]
            if period < stop - 1:
                best_before = work.best_before[run, period]
            before = min(max(best_before, mw - unit.ramp_up), mw + unit.ramp_down)
            ceiling = cell.ceiling
            if unit.reserve_within_ramps:
                if period > first:
                    ceiling = min(ceiling, before + unit.ramp_up)
                if period == run:
                    ceiling = min(ceiling, unit.startup_limit)
                if period == stop - 1 and stop < count and cells[stop].available:
                    ceiling = min(ceiling, unit.shutdown_limit)
            out[period].on, out[period].output = True, mw
            out[period].reserve = max(min(ceiling - mw, unit.reserve_max), 0.0)
            cost += cost_at(knots[cell.first_knot :], mw)
            mw = before
        if stop < count:
            cost += unit.stop_cost
        if run == count:
            return cost
        stop = work.runs[run].stop_before
        cost += cells[run].first_start_cost if stop == _NEVER_RAN else start_costs[run - stop]
    return cost + float(min(unit.cost_of_beginning_off, unit.cost_of_stopping_at_once))


@kernel
def schedule_units(
    chosen: Ints,
    units: Records,
    cells: Records,
    knots: Records,
    start_costs: Floats,
    energy_price: Floats,
    reserve_price: Floats,
    must_run: Bools,
    can_run: Bools,
    work: Workspace,
    schedules: Records,
    totals: Records,
) -> None:
    """Tables go by unit, then by period. `schedules`, which must be blank, and `totals` go by chosen unit.

    `totals.value` is at most the cost less earnings of any schedule, and infinite if there is none.
    """
    for row, index in enumerate(chosen):
        unit, own = units[index], cells[index]
        _price_periods(unit, own, knots, energy_price[index], reserve_price, can_run[index], work)
        totals[row].value, stop = _search(unit, own, start_costs[index], must_run[index], can_run[index], work)
        totals[row].cost = _trace(unit, own, knots, start_costs[index], stop, work, schedules[row])
