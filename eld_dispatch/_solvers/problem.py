"""From a case to the `Problem` that the solvers work on."""

from dataclasses import replace

import numpy as np

from .._components import EmissionCap, EnergyLimits, Ramps, Reserve, Storage, Switching
from .._components.network.ac_branches import AcBranches
from .._components.network.cover import OutageCover
from .._components.network.dc_flows import DcFlowLimits
from .._components.network.islands import Islands
from .._components.network.line_costs import LineCosts
from .._components.network.links import DcLinks
from .._model import Bools, Floats, Kind, System
from .._model.money import money_unit
from .._program import Problem
from .._program.fleet import LINEAR, Fleet, allowed_limits, make_fleet
from .arcs import convex_units, is_convex_piece

# No row of these is harder to meet with one more unit on at 0 MW. Any other says for itself, by `minds_idling`.
_UNHARMED_BY_IDLING = (
    Switching,
    Ramps,
    Reserve,
    Storage,
    EnergyLimits,
    EmissionCap,
    DcFlowLimits,
    OutageCover,
    AcBranches,
    Islands,
    DcLinks,
    LineCosts,
)

_MOST_LINEAR_LOSS = 0.5  # each MW then delivers 0.5 to 1.5, so no unit makes over 3 times what the others take
_MARGIN = 4.0  # above that 3, so that a cut limit never binds and takes no price
_FAR = 4.0  # a limit is cut only if it is this many times the new one
_HUGE = 50.0  # times the load
# None of these is harmed if one huge unit makes less and another absorbs less, unless it names them.
_UNHARMED_BY_LESS_TRADE = (Switching, Ramps, Reserve, Storage, EnergyLimits, EmissionCap)


def make_problem(system: System, on: Bools | None = None, limits_as_given: bool = False) -> Problem:
    """Without `on`, the commitment is open if the case asks for one. Otherwise every unit that is available runs."""
    switching, money = Switching.of(system), money_unit(system)
    is_open = switching.commit and on is None
    running = system.available if on is None else system.available & on
    low_mw, high_mw = system.lower_mw.copy(), system.upper_mw.copy()
    for component in system.components:
        component.narrow(system, None if is_open else running, low_mw, high_mw)
    fleet = make_fleet(system, money, running, low_mw, high_mw)
    periods = np.arange(system.shape[0])
    problem = Problem(system, periods, money, fleet, running, switching.was_on, high_mw, is_convex=False)
    if not limits_as_given and (cut := _within_reach(problem)) is not fleet:
        problem = replace(problem, fleet=cut, has_cut_limits=True)
    if is_open:
        problem = _with_commitment_open(problem)
    components = tuple(component for component in system.components if component.can_bind(problem))
    is_convex = convex_units(problem.when_on).all() and all(own.has_convex_charges(system) for own in components)
    problem = replace(problem, components=components, is_convex=bool(is_convex))
    return _with_idle_units_on(problem) if is_open else problem


def _with_commitment_open(problem: Problem) -> Problem:
    must_run, can_run = np.zeros(problem.shape, bool), problem.fleet.low <= problem.fleet.high
    for component in problem.system.components:
        component.fix_states(problem.system, must_run, can_run)
    return replace(problem, must_run=must_run).committing(must_run, can_run)


def _with_idle_units_on(problem: Problem) -> Problem:
    """A unit that needs no start gains nothing by being off, unless that lets it past a ramp."""
    system, ramps = problem.system, Ramps.of(problem.system)
    has_no_ramps = np.minimum(ramps.ramp_up, ramps.ramp_down) >= system.units.pmax - system.units.pmin
    stays_on = Switching.of(system).needs_no_start(system) & has_no_ramps & (problem.when_on.low <= 0)
    for component in problem.components:
        if not isinstance(component, _UNHARMED_BY_IDLING):
            stays_on &= np.logical_not(component.minds_idling(system))
    return problem.committing(problem.can_run & stays_on, problem.can_run)


def _within_reach(problem: Problem) -> Fleet:
    """Limits that no dispatch comes near, such as a backstop's 1e9 MW, cut down: beside them, real MW would vanish."""
    fleet, system = problem.fleet, problem.system
    has_output = fleet.low <= fleet.high
    makes_mw = fleet.high.max(axis=0, where=has_output, initial=0.0)
    absorbs_mw = -fleet.low.min(axis=0, where=has_output, initial=0.0)
    size_mw = np.maximum(makes_mw, absorbs_mw)
    load_mw = np.abs(fleet.demand).max() + np.abs(fleet.b00).max() + system.demand.reserve_mw.max()
    if size_mw.max() <= _FAR * _MARGIN * load_mw or np.abs(fleet.b0).max() > _MOST_LINEAR_LOSS:
        return fleet
    if fleet.has_losses:
        load_mw += (np.abs(fleet.b) @ size_mw @ size_mw).max()
    most_mw = _MARGIN * (load_mw + absorbs_mw.sum() - absorbs_mw)
    most_absorbed_mw = _MARGIN * (load_mw + makes_mw.sum() - makes_mw)

    # Beside a huge dump the balance does not limit a backstop. But it does not pay for one to feed the other.
    is_source, is_sink = makes_mw > _HUGE * load_mw, absorbs_mw > _HUGE * load_mw
    if _trade_never_pays(fleet, is_source, is_sink) and _can_trade_less(problem, is_source | is_sink):
        forced_mw = np.maximum(fleet.low, -fleet.high).max(axis=0, where=has_output, initial=0.0)
        others_mw = makes_mw[~is_source].sum() + absorbs_mw[~is_sink].sum() + forced_mw[is_source | is_sink].sum()
        traded_mw = _MARGIN * np.count_nonzero(is_source | is_sink) * (load_mw + others_mw)
        most_mw, most_absorbed_mw = np.minimum(most_mw, traded_mw), np.minimum(most_absorbed_mw, traded_mw)
    return _with_limits(fleet, -_cut(absorbs_mw, most_absorbed_mw), _cut(makes_mw, most_mw))


def _can_trade_less(problem: Problem, is_huge: Bools) -> bool:
    """Whether these units can all move towards 0 MW, as far as their limits, with no rule in the way."""
    system, fleet, ramps = problem.system, problem.fleet, Ramps.of(problem.system)
    binding = [own for own in system.components if own.can_bind(problem)]
    if system.network or not all(isinstance(own, _UNHARMED_BY_LESS_TRADE) for own in binding):
        return False
    is_free = (system.units.kind == Kind.GENERATOR) & ~fleet.b0.any(axis=0)
    is_free &= np.isinf(EnergyLimits.of(system).energy_max_mwh)
    is_free &= np.minimum(ramps.ramp_up, ramps.ramp_down) >= system.units.pmax - system.units.pmin
    if emission := system.emission:
        is_free &= ~np.any([emission.linear, emission.quad, emission.exp_amp], axis=0)
    return bool(is_free[is_huge].all())


def _trade_never_pays(fleet: Fleet, is_source: Bools, is_sink: Bools) -> bool:
    """With one convex curve each, a source's MW costs at least its slope at 0, and a sink's earns at most that."""
    if not (is_source.any() and is_sink.any()):
        return False
    has_one_piece = (np.diff(fleet.first_piece) == 1)[is_source | is_sink].all()
    sources, sinks = fleet.pieces[:, is_source[fleet.piece_unit]], fleet.pieces[:, is_sink[fleet.piece_unit]]
    is_convex = is_convex_piece(sources).all() and is_convex_piece(sinks).all()
    by_set = (fleet.set_count, -1)
    costs_more = sources[LINEAR].reshape(by_set).min(axis=1) >= sinks[LINEAR].reshape(by_set).max(axis=1)
    return bool(has_one_piece and is_convex and costs_more.all())


def _cut(limit_mw: Floats, reach_mw: Floats) -> Floats:
    return np.where((reach_mw > 0) & (limit_mw > _FAR * reach_mw), reach_mw, np.inf)


def _with_limits(fleet: Fleet, least_mw: Floats, most_mw: Floats) -> Fleet:
    """By unit. A cell that these would leave with no output keeps its limits, so that screening can name them."""
    wanted = np.maximum(fleet.low, least_mw), np.minimum(fleet.high, most_mw)
    low, high = allowed_limits(fleet.first_piece, fleet.pieces, *wanted, fleet.running)
    return fleet._replace(low=np.where(low <= high, low, fleet.low), high=np.where(low <= high, high, fleet.high))
