"""What can be said of a network whose AC power flow gives no loss model to trust."""

from dataclasses import replace

import numpy as np

from ..._model.options import Options
from ..._model.parts import Bools
from ..._model.solution import Solution
from ..._model.system import System
from ..._model.text import listed, mw
from ..._program.clock import Clock
from ..plan import run_stages
from .periods import OUT_OF_TIME, WAY_OUT, Flows, NoFlow

_MOST_CREDIBLE_LOSS = 0.5  # as a share of the demand
_MOST_CREDIBLE_MISMATCH = 0.01  # as a share of the peak demand
_ALWAYS_CREDIBLE_MW = 0.5  # on top of either, since a network with no demand still has losses
_LOSSLESS_SHARE = 0.5  # of the time that is left


def require_credible(solution: Solution, flows: Flows) -> None:
    """Refuse a dispatch that its flows plainly contradict, and a proof of infeasibility from unsound flows."""
    if solution.audit:
        mismatch_mw = flows.mismatch_mw(solution.audit.output_mw)
        if mismatch_mw > _MOST_CREDIBLE_MISMATCH * np.abs(flows.demand_mw).max() + _ALWAYS_CREDIBLE_MW:
            raise NoFlow(
                f"The best dispatch found is {mw(round(mismatch_mw, 3))} from one that the AC power flow bears out. "
                f"A longer --time-limit may settle it, and {WAY_OUT}"
            )
    if solution.proved_infeasible:
        if not flows.complete:
            raise NoFlow(OUT_OF_TIME)
        loss_mw = flows.table(lambda flow: flow.island_loss_mw).sum(axis=1)
        if (np.abs(loss_mw) > _MOST_CREDIBLE_LOSS * np.abs(flows.demand_mw) + _ALWAYS_CREDIBLE_MW).any():
            raise NoFlow(f"The AC power flow is close to collapse, so losses are unknown. {WAY_OUT}")


def without_flow(system: System, on: Bools, options: Options, clock: Clock, reason: str) -> Solution:
    """No dispatch, for this reason and whatever a solve without losses adds to it."""
    if not clock.expired:
        lossless = run_stages(system, replace(options, method="exact"), clock.part(_LOSSLESS_SHARE), on=on)
        if lossless.proved_infeasible:
            reason += f" Even without losses: {lossless.reason}"
        elif lossless.audit and (trading := system.far_out(lossless.audit.output_mw)).any():
            names = listed(system.units.names[unit] for unit in np.flatnonzero(trading))
            reason += f" Without losses {names} would trade far more than the demand; give them min_p_mw and max_p_mw."
    return Solution(system, options, reason=reason, proved_infeasible=system.lacks_capacity, seconds=clock.elapsed)
