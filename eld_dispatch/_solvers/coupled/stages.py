"""The stages that follow when the periods, each solved on its own balance, break a coupling constraint."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..._model.parts import Floats
from ..._model.solution import Prices
from ..arcs import convex_units
from ..escape import escape
from ..exact.tree import Prover
from ..ledger import Ledger
from ..problem import AMP, EXP_AMP, QUAD, Problem
from .diagnosis import explain
from .linear import LinearModel
from .quadratic import Optimum, optimise
from .rows import BRANCH, ISLAND, Coupling
from .segments import Segments, all_segments, segments_around

_INTEGER, _ESCAPE = "mixed-integer programming", "iterated local search"

_MOST_LINEAR_SEGMENTS = 60_000
_MOST_INTEGER_SEGMENTS = 12_000


def solve_convex(ledger: Ledger, coupling: Coupling, start: Floats) -> None:
    found = optimise(coupling, all_segments(coupling.problem), start, ledger.clock)
    if found:
        _bound_by_multipliers(ledger, coupling, found, 0.3)
        ledger.prices = _prices(ledger, coupling, found, "marginal")
    ledger.enter("quadratic programming", found.output_mw if found else None, wins_ties=True)
    _explain_failure(ledger, coupling.problem)


def solve_hull(ledger: Ledger, coupling: Coupling, start: Floats) -> None:
    """The LP over convex envelopes gives prices and a bound, and a local optimum near it gives a dispatch."""
    problem, clock, hull = coupling.problem, ledger.clock, None
    segments = _first_segments(problem)
    if len(segments.cell) <= _MOST_LINEAR_SEGMENTS:
        model = LinearModel(coupling)
        model.add_segments(segments, priced=True)
        outcome = model.solve(clock.part(0.3, at_least=0.5))
        if outcome == "infeasible":
            _explain_failure(ledger, problem)
            return
        if outcome == "solved" and model.output_mw is not None:
            hull = Optimum(model.output_mw, *model.duals())
    hull = hull or _smooth_optimum(coupling, start, ledger)
    if hull:
        _bound_by_multipliers(ledger, coupling, hull, 0.1)
        ledger.prices = _prices(ledger, coupling, hull, "convex hull")
    ledger.enter("convex relaxation", _polished(coupling, hull.output_mw, ledger) if hull else None)


def _smooth_optimum(coupling: Coupling, start: Floats, ledger: Ledger) -> Optimum | None:
    """For a case too large for the LP: the optimum with one ripple-free curve per unit."""
    problem, cells = coupling.problem, np.flatnonzero(coupling.problem.running)
    smooth = problem._replace(pieces=problem.pieces.copy())
    smooth.pieces[AMP] = 0
    whole = Segments(
        cells, problem.first[cells % problem.shape[1]], problem.low.ravel()[cells], problem.high.ravel()[cells]
    )
    coupling.problem = smooth
    try:
        return optimise(coupling, whole, start, ledger.clock.part(0.3))
    finally:
        coupling.problem = problem


def solve_integer_and_escape(ledger: Ledger, coupling: Coupling) -> None:
    """While HiGHS works on the bound, a second core looks for a cheaper dispatch."""
    problem, clock, start = coupling.problem, ledger.clock.part(0.95), ledger.best
    stop, began = threading.Event(), clock.elapsed

    def keep_going() -> bool:
        clock.report(_ESCAPE, ledger.clock.share_used)
        return clock.remaining > 0 and not stop.is_set()

    with ThreadPoolExecutor(1) as pool:
        try:
            found = start and pool.submit(escape, problem, start.output_mw, int(ledger.options.seed), keep_going)
            _solve_integer(ledger, coupling, 0.95)
            # A proof ends the local search wherever it is, and what it had by then would differ from run to run.
            if found and not ledger.settled:
                found.result()
        finally:
            stop.set()
    if found and not ledger.settled:
        ledger.enter(_ESCAPE, ledger.cheaper(found.result(), _polished(coupling, found.result(), ledger)), since=began)


def _solve_integer(ledger: Ledger, coupling: Coupling, time_share: float) -> None:
    """MILPs on piecewise-linear under-estimators, each cut finer around the last one's answer."""
    problem, clock = coupling.problem, ledger.clock.part(time_share)
    segments, convex = _first_segments(problem), convex_units(problem)
    cuts, best, gap = [ledger.best.output_mw] if ledger.best else [], None, ledger.options.gap
    if len(segments.cell) > _MOST_INTEGER_SEGMENTS:
        return
    while clock.remaining and not ledger.settled_with(best):
        clock.report(_INTEGER, ledger.clock.share_used)
        model = LinearModel(coupling)
        for point in cuts:
            model.add_balance(point)
        model.add_segments(segments, priced=True, choosing=~convex[segments.cell % problem.shape[1]])
        outcome = model.solve(clock, max(gap / 4, 1e-3 / 10 ** len(cuts)))
        if outcome == "infeasible":
            break
        ledger.prove(model.bound - 1e-8 * abs(model.bound))  # HiGHS works to tolerances
        if model.output_mw is None:
            break
        polished = _polished(coupling, model.output_mw, ledger)
        best = ledger.cheaper(best, polished)
        cuts.append(model.output_mw)
        finer = _with_tangents(problem, _cut_around(segments, model.output_mw), polished)
        if len(finer.cell) == len(segments.cell) and (len(cuts) > 12 or not problem.has_losses) and len(cuts) > 5:
            break
        segments = finer
    ledger.enter(_INTEGER, best)
    _explain_failure(ledger, problem)


def _first_segments(problem: Problem) -> Segments:
    """Each arch of ripple, and each smooth curve, in four parts."""
    segments = all_segments(problem)
    curved = problem.pieces[[QUAD, AMP, EXP_AMP]][:, segments.piece].any(axis=0)
    owner = np.repeat(np.flatnonzero(curved), 3)
    shares = np.resize([0.2, 0.5, 0.8], len(owner))
    return segments.cut_at(owner, segments.start[owner] + shares * (segments.end - segments.start)[owner])


def _cut_around(segments: Segments, output_mw: Floats, only: np.ndarray | bool = True) -> Segments:
    owner = np.flatnonzero((segments.distance(output_mw) == 0) & only)
    return segments.cut_at(owner, output_mw.ravel()[segments.cell[owner]])


def _with_tangents(problem: Problem, segments: Segments, optimum_mw: Floats | None) -> Segments:
    """On smooth curves, the tangents at a local optimum bound its own choice of ranges exactly."""
    smooth = problem.pieces[AMP, segments.piece] == 0
    return segments if optimum_mw is None else _cut_around(segments, optimum_mw, only=smooth)


def _polished(coupling: Coupling, output_mw: Floats, ledger: Ledger) -> Floats | None:
    found = optimise(coupling, segments_around(coupling.problem, output_mw), output_mw, ledger.clock.part(0.1))
    return found.output_mw if found else None


def _bound_by_multipliers(ledger: Ledger, coupling: Coupling, found: Optimum, time_share: float) -> None:
    tilt, constant = coupling.priced(found.multipliers)
    prover = Prover(coupling.problem, ledger.clock, tilt, (found.output_mw, found.price))
    ledger.prove(float(prover.findings.bound.sum()) + constant)
    if not ledger.settled_with(found.output_mw):
        prover.branch(ledger.options.gap / 10, ledger.clock.after(time_share))
        ledger.prove(float(prover.findings.bound.sum()) + constant)


def _prices(ledger: Ledger, coupling: Coupling, found: Optimum, kind: str) -> Prices:
    network, problem, rows = ledger.system.network, coupling.problem, coupling.rows
    if network is None:
        return Prices(kind, found.price)
    branch, island = (
        np.zeros((len(found.price), len(network.branches))),
        np.zeros((len(found.price), len(network.references))),
    )
    chosen = np.flatnonzero(rows.kind[: len(found.multipliers)] == BRANCH)
    branch[rows.period[chosen], problem.branch[rows.subject[chosen]]] = found.multipliers[chosen]
    chosen = np.flatnonzero(rows.kind == ISLAND)
    island[rows.period[chosen], rows.subject[chosen] + 1] = found.multipliers[chosen]
    return Prices(kind, found.price, branch, island)


def _explain_failure(ledger: Ledger, problem: Problem) -> None:
    if not ledger.best and not ledger.infeasible_because:
        ledger.infeasible_because = explain(ledger.system, problem, ledger.clock.whole().part(0.7))
