"""Where a program's duals are not unique: how far a linear function of them can range.

The objective's slope as a limit rises is the greatest optimal dual, and as it falls the least. A solver returns some
value in between. The optimal duals are those that keep each reduced cost zero, or of the right sign at a limit.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from .._model import Bools, Floats, Ints
from . import scaling
from .answer import Answer
from .clock import Clock
from .program import Program

_AT_LIMIT = 1e-7  # of a variable's range, or of a row's largest term: what an interior-point method leaves
_NEGLIGIBLE = 1e-9  # a coefficient that is only rounding
_MOST_DENSE_ENTRIES = 4_000_000  # a larger group of undetermined duals keeps the solver's values
_DIRECTION_DIGITS = 9


@dataclass(frozen=True)
class _Conditions:
    """low ≤ matrix · (a change in the duals of `rows`) ≤ high, for the change to keep them optimal."""

    rows: Ints
    matrix: Any  # sparse for all of them, and dense for a group
    low: Floats
    high: Floats


def dual_range(
    program: Program, answer: Answer, read: Callable[[Floats], Floats], rows_read: Ints, clock: Clock
) -> tuple[Floats, Floats]:
    """The least and the greatest value of each entry of `read(duals)`.

    `read` is linear, uses only `rows_read`, and has coefficients of about 1.
    """
    least = read(answer.duals)
    greatest = least.copy()
    for group in _undetermined_groups(_conditions(program, answer), rows_read):
        if clock.expired:
            break
        matrix, equal = group.matrix, group.low == group.high
        freedoms = null_space(matrix[equal], _NEGLIGIBLE) if equal.any() else np.eye(len(group.rows))
        if not freedoms.size:
            continue
        changes = np.zeros((freedoms.shape[1], len(answer.duals)))
        changes[:, group.rows] = freedoms.T
        effects = np.column_stack([read(change) for change in changes])
        region = _without_rounding(matrix[~equal] @ freedoms), group.low[~equal], group.high[~equal]
        greatest += _maxima(_without_rounding(effects), *region, clock)
        least -= _maxima(_without_rounding(-effects), *region, clock)
    return least, greatest


def _conditions(program: Program, answer: Answer) -> _Conditions:
    """On the duals of the rows that are at a limit: one condition for each variable, and one for each dual's sign."""
    matrix, values = program.matrix(), answer.values
    width = np.minimum(program.high - program.low, 2 * program.size)
    at_low, at_high = _at_limits(values, program.low, program.high, width)
    row_size = scaling.ROW_SIZE * scaling.row_scales(matrix, width)
    row_at_low, row_at_high = _at_limits(matrix @ values, program.row_low, program.row_high, row_size)
    rows = np.flatnonzero(row_at_low | row_at_high)
    reduced, duals = answer.reduced_costs, answer.duals[rows]
    fall = np.where(at_low, -np.inf, np.where(at_high, np.minimum(reduced, 0), 0.0))
    rise = np.where(at_high, np.inf, np.where(at_low, np.maximum(reduced, 0), 0.0))
    dual_fall = np.where(row_at_high[rows], -np.inf, np.minimum(-duals, 0))
    dual_rise = np.where(row_at_low[rows], np.inf, np.maximum(-duals, 0))
    low, high = np.append(fall, dual_fall), np.append(rise, dual_rise)
    stacked = sparse.vstack([matrix[rows].T, sparse.eye_array(len(rows))], format="csr")
    binding = np.isfinite(low) | np.isfinite(high)
    return _Conditions(rows, stacked[binding], low[binding], high[binding])


def _at_limits(value: Floats, low: Floats, high: Floats, size: Floats) -> tuple[Bools, Bools]:
    return value - low <= _AT_LIMIT * size, high - value <= _AT_LIMIT * size


def _undetermined_groups(conditions: _Conditions, rows_read: Ints) -> Iterator[_Conditions]:
    """An equation with one unknown settles it. What is then left falls into groups that share no condition."""
    is_read = np.isin(conditions.rows, rows_read)
    pattern = (abs(conditions.matrix) > _NEGLIGIBLE).astype(float)
    equations = pattern[conditions.low == conditions.high]
    unknown = np.ones(len(conditions.rows), bool)
    while (unknown & is_read).any():
        has_one_unknown = equations @ unknown == 1
        if not has_one_unknown.any():
            break
        unknown &= has_one_unknown @ equations == 0
    else:
        return
    pattern, rows = sparse.csr_array(pattern[:, unknown]), conditions.rows[unknown]
    pattern.eliminate_zeros()
    group_of = connected_components(pattern.T @ pattern, directed=False)[1]
    # Sparse indexing is slow for thousands of small groups, so the entries are sorted into them once.
    entries = sparse.coo_array(conditions.matrix[:, unknown].multiply(pattern))
    members_of, entries_of = _by_group(group_of, group_of), _by_group(group_of[entries.col], group_of)
    for group in np.unique(group_of[is_read[unknown]]):
        members, own = members_of[group], entries_of[group]
        used, row = np.unique(entries.row[own], return_inverse=True)
        if len(used) * len(members) <= _MOST_DENSE_ENTRIES:
            matrix = np.zeros((len(used), len(members)))
            matrix[row, np.searchsorted(members, entries.col[own])] = entries.data[own]
            yield _Conditions(rows[members], matrix, conditions.low[used], conditions.high[used])


def _by_group(group: Ints, all_groups: Ints) -> list[Ints]:
    """The positions that each group has."""
    sizes = np.bincount(group, minlength=all_groups.max() + 1)
    return np.split(np.argsort(group, kind="stable"), np.cumsum(sizes)[:-1])


def _without_rounding(matrix: Floats) -> Floats:
    return np.where(np.abs(matrix) > _NEGLIGIBLE, matrix, 0.0)


def _maxima(effects: Floats, matrix: Floats, low: Floats, high: Floats, clock: Clock) -> Floats:
    """For each row of `effects`, the most of effect · step with low ≤ matrix · step ≤ high."""
    length = np.linalg.norm(effects, axis=1)
    moving = length > 0
    unit_effects = effects[moving] / length[moving, None]
    _, first, same_as = np.unique(unit_effects.round(_DIRECTION_DIGITS), axis=0, return_index=True, return_inverse=True)
    if effects.shape[1] == 1:
        most = [_longest_step(matrix[:, 0] * sign, low, high) for sign in unit_effects[first, 0]]
    else:
        most = _linear_maxima(unit_effects[first], matrix, low, high, clock)
    maxima = np.zeros(len(effects))
    maxima[moving] = np.array(most)[same_as.ravel()] * length[moving]
    return maxima


def _longest_step(slope: Floats, low: Floats, high: Floats) -> float:
    moving = slope != 0
    return float((np.where(slope > 0, high, low)[moving] / slope[moving]).min(initial=np.inf))


def _linear_maxima(directions: Floats, matrix: Floats, low: Floats, high: Floats, clock: Clock) -> list[float]:
    program, count = Program(), matrix.shape[1]
    step = program.add_variables("step", np.full(count, -np.inf), np.inf, size=1.0)
    program.add_rows("optimal", (matrix * step[np.tile(np.arange(count), (len(matrix), 1))]).sum(), low, high)
    most = np.zeros(len(directions))
    for index, direction in enumerate(directions):
        if clock.expired:
            break
        program.cost[:] = -direction
        answer = program.solve(clock)
        if answer.outcome == "solved":
            most[index] = direction @ answer.values
        elif answer.outcome == "unbounded":
            most[index] = np.inf
    return most.tolist()
