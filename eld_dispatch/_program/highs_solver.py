"""LPs and MILPs in HiGHS.

HiGHS runs in a thread of its own, for two reasons. The caller's thread stays free to hear Ctrl-C; and HiGHS fixes the
size of its worker pool for each thread that runs it, which would bind the caller's own models.
"""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .._model import Floats, Ints
from . import scaling
from .answer import Answer, Basis, Outcome, Statuses
from .clock import Clock
from .statement import Statement

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,  # of a variable's size
    "mip_feasibility_tolerance": 1e-7,
    "mip_abs_gap": 1e-9,
    "mip_heuristic_run_feasibility_jump": False,
}
# On dispatch problems these spend seconds at the root, looking for points that local search finds sooner.
_HEURISTICS = (
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_allow_restart",
)
# HiGHS's optimum is exact only to its tolerances, so its bound is lowered by this share.
_LP_MARGIN, _MILP_MARGIN = 1e-10, 1e-8
_PRIMAL_SIMPLEX = 4
_LEAST_SECONDS = 0.02
_START_SHARE = 0.3  # of a MILP's time, to complete the point that it starts from
_WAKE_SECONDS = 0.1  # on Windows, a wait without a timeout hears no Ctrl-C
_LONG_LP_TERMS = 50_000  # a smaller LP ends within a second, and asking after Ctrl-C at each step would slow it

_STATUS = highspy.HighsModelStatus
_OUTCOMES: dict[Any, Outcome] = {
    _STATUS.kOptimal: "solved",
    _STATUS.kInfeasible: "infeasible",
    _STATUS.kUnbounded: "unbounded",
}


class HighsSolver:
    """Holds one program, scaled, and passes on only what has changed since the last solve."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._thread = ThreadPoolExecutor(1)  # it ends when this object goes
        self._interrupted = threading.Event()
        self._is_listening = False
        self._column_scale, self._row_scale = np.zeros(0), np.zeros(0)
        self._cost_scale = 1.0
        self._low, self._high, self._cost = np.zeros(0), np.zeros(0), np.zeros(0)  # as HiGHS has them, unscaled
        self._terms_passed = 0

    def solve(self, program: Statement, clock: Clock, gap: float) -> Answer:
        is_first = self._terms_passed == 0
        self._pass_changes(program)
        self._pass_additions(program)
        if is_first and program.first_basis:
            self._pass_basis(program, program.first_basis)
        highs, is_milp = self._highs, bool(program.is_integer.any())
        if is_milp:
            highs.setOptionValue("mip_rel_gap", gap)
            for option in _HEURISTICS:
                highs.setOptionValue(option, program.wants_heuristics)
        if not self._is_listening and (is_milp or highs.getNumNz() > _LONG_LP_TERMS):
            self._listen_for_interrupt(highs.cbMipInterrupt if is_milp else highs.cbSimplexInterrupt)
        if is_milp and program.suggestion is not None:
            columns, values = program.suggestion
            self._start_from(columns, values, clock.part(_START_SHARE))
        # HiGHS counts an LP's time over all its runs, and a MILP's from the start of each.
        counted_already = 0.0 if is_milp else highs.getRunTime()
        highs.setOptionValue("time_limit", counted_already + max(clock.remaining, _LEAST_SECONDS))
        highs.setOptionValue("objective_bound", program.cutoff / self._cost_scale)
        if program.prefers_simplex:
            highs.setOptionValue("presolve", "off")
        if program.prefers_primal_simplex:
            highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        self._run()
        for solver in ("choose",) if is_milp else ("choose", "ipm"):  # an old basis can lead the simplex method astray
            if highs.getModelStatus() not in (*_OUTCOMES, _STATUS.kTimeLimit, _STATUS.kObjectiveBound):
                highs.clearSolver()
                highs.setOptionValue("solver", solver)
                self._run()
                highs.setOptionValue("solver", "choose")
        return self._answer(is_milp)

    def _start_from(self, columns: Ints, values: Floats, clock: Clock) -> None:
        """Complete these integers to a whole point. HiGHS would do so itself, but on a second whole time limit."""
        highs = self._highs
        highs.changeColsBounds(len(columns), columns, values, values)
        highs.setOptionValue("time_limit", max(clock.remaining, _LEAST_SECONDS))
        self._run()
        has_point = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        point = highs.getSolution()
        highs.changeColsBounds(len(columns), columns, self._low[columns], self._high[columns])
        highs.clearSolver()
        if has_point:
            highs.setSolution(point)

    def basis(self, program: Statement) -> Basis:
        own = self._highs.getBasis()
        variables = Statuses(list(program.variable_blocks), own.col_status)
        return Basis(variables, Statuses(list(program.row_blocks), own.row_status))

    def _pass_basis(self, program: Statement, basis: Basis) -> None:
        """HiGHS repairs one that is marked as alien."""
        own, status = highspy.HighsBasis(), highspy.HighsBasisStatus
        own.col_status = basis.variables.carried_to(program.variable_blocks, len(program.low), status.kLower)
        own.row_status = basis.rows.carried_to(program.row_blocks, len(program.row_low), status.kBasic)
        own.alien = True
        self._highs.setBasis(own)

    def _listen_for_interrupt(self, callback: Any) -> None:
        interrupted = self._interrupted

        def stop_if_interrupted(event: Any) -> None:
            if interrupted.is_set():
                event.interrupt()

        callback.subscribe(stop_if_interrupted)
        self._is_listening = True

    def _run(self) -> None:
        try:
            running = self._thread.submit(self._highs.run)
            while not running.done():
                with suppress(TimeoutError):
                    running.result(_WAKE_SECONDS)
        except BaseException:  # even inside `submit`, HiGHS may have started
            self._interrupted.set()
            raise
        running.result()

    def _answer(self, is_milp: bool) -> Answer:
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        outcome = _OUTCOMES.get(status, "stopped")
        bound = -np.inf
        if is_milp and status in (_STATUS.kOptimal, _STATUS.kTimeLimit):
            bound = info.mip_dual_bound - _MILP_MARGIN * abs(info.mip_dual_bound)
        elif outcome == "solved":
            bound = info.objective_function_value - _LP_MARGIN * abs(info.objective_function_value)
        bound *= self._cost_scale
        has_integer_point = is_milp and info.primal_solution_status == highspy.kSolutionStatusFeasible
        if not (outcome == "solved" or has_integer_point):
            return Answer(outcome, bound)
        solution = self._highs.getSolution()
        values = np.clip(np.array(solution.col_value) * self._column_scale, self._low, self._high)
        if is_milp:
            return Answer(outcome, bound, values)
        duals = np.array(solution.row_dual) * self._cost_scale / self._row_scale
        reduced_costs = np.array(solution.col_dual) * self._cost_scale / self._column_scale
        return Answer(outcome, bound, values, duals, reduced_costs)

    def _pass_changes(self, program: Statement) -> None:
        """To the limits and costs of the variables that HiGHS has."""
        known, scale = len(self._column_scale), self._column_scale
        low, high, cost = program.low[:known], program.high[:known], program.cost[:known]
        moved = np.flatnonzero((low != self._low) | (high != self._high))
        if len(moved):
            self._highs.changeColsBounds(len(moved), moved, low[moved] / scale[moved], high[moved] / scale[moved])
        repriced = np.flatnonzero(cost != self._cost)
        if len(repriced):
            self._highs.changeColsCost(len(repriced), repriced, cost[repriced] * scale[repriced] / self._cost_scale)
        self._low, self._high, self._cost = program.low.copy(), program.high.copy(), program.cost.copy()

    def _pass_additions(self, program: Statement) -> None:
        """New variables with their terms in the old rows, then new rows."""
        first_column, first_row = len(self._column_scale), len(self._row_scale)
        if (first_column, first_row) == (len(program.low), len(program.row_low)):
            return
        new_scale = scaling.column_scales(program.size[first_column:])
        self._column_scale = np.append(self._column_scale, new_scale)
        if first_column == 0:
            self._cost_scale = scaling.cost_scale(program.cost * new_scale)
        matrix = program.matrix(self._terms_passed)
        self._terms_passed = len(program.terms)
        self._row_scale = np.append(self._row_scale, scaling.row_scales(matrix, self._column_scale)[first_row:])
        matrix = scaling.scaled(matrix, 1 / self._row_scale, self._column_scale)
        self._highs.addCols(
            len(new_scale),
            program.cost[first_column:] * new_scale / self._cost_scale,
            program.low[first_column:] / new_scale,
            program.high[first_column:] / new_scale,
            *(_packed(sparse.csc_array(matrix[:first_row, first_column:])) if first_row else _no_terms(len(new_scale))),
        )
        if len(program.row_low) > first_row:
            low = (program.row_low / self._row_scale)[first_row:]
            high = (program.row_high / self._row_scale)[first_row:]
            self._highs.addRows(len(low), low, high, *_packed(matrix[first_row:] if first_row else matrix))
        integers = first_column + np.flatnonzero(program.is_integer[first_column:])
        if len(integers):
            assert (self._column_scale[integers] == 1).all(), "integers have a size of 1"
            self._highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))


def _no_terms(count: int) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    return 0, np.zeros(count, np.int32), np.zeros(0, np.int32), np.zeros(0)


def _packed(matrix: sparse.csr_array | sparse.csc_array) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
