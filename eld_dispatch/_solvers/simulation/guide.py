"""One coarse pass over a whole run. It shares reservoirs and long limits out among the steps."""

import math
from dataclasses import replace

import numpy as np

from ..._components import EmissionCap, EnergyLimits, Limits, Storage
from ..._components.storage.data import OPENING
from ..._components.switching.rules import least_running
from ..._model import ByPeriod, Floats, Ints, Schedule, System
from ..._program import Clock
from ..commitment.windows import rough_plan
from ..problem import make_problem

_MOST_CELLS = 60_000  # periods × injections; the QP then takes seconds
_HOURS_PER_DAY = 24


def guide_for(run: System, step: int) -> Schedule | None:
    """A rough schedule of the run, in its own periods. None where nothing outlasts a step."""
    if not _outlasts(run, step):
        return None
    periods, stride = run.shape[0], _stride(run)
    coarse = _sampled(run, stride)
    problem = make_problem(coarse)
    rough = rough_plan(problem, Clock(math.inf))
    if rough is None:
        return None
    source = np.arange(periods) // stride
    stretch = (stride / np.bincount(source))[source, None]  # the last sample may stand for fewer periods
    decisions = {name: values[source] * stretch for name, values in rough.decisions.items()}
    if OPENING in decisions:
        decisions[OPENING] = stride * rough.decisions[OPENING][source]
    return Schedule(rough.output_mw[source] * stretch, run.available, decisions)


def _outlasts(run: System, step: int) -> bool:
    """Whether a store, or a limit, reaches further than a step can see."""
    stores, blocks = Storage.of(run), Limits.of(run).blocks(run)
    usable_mwh = (stores.energy_max_mwh - stores.energy_min_mwh) * stores.discharge_efficiency
    is_reservoir = usable_mwh > run.units.pmax[stores.unit] * step * run.period_hours
    has_long_limit = (blocks.first // step != blocks.last // step).any()
    has_total = EmissionCap.of(run).mass is not None or np.isfinite(EnergyLimits.of(run).energy_max_mwh).any()
    return bool((is_reservoir | stores.cyclic).any() or has_long_limit or has_total)


def _stride(run: System) -> int:
    """Every so-manyth period is a sample. The stride shares no factor with a day, so the samples see all its hours."""
    per_day = max(round(_HOURS_PER_DAY / run.period_hours), 1)
    stride = math.ceil(run.lower_mw.size / _MOST_CELLS)
    while math.gcd(stride, per_day) > 1:
        stride += 1
    return stride


def _sampled(run: System, stride: int) -> System:
    """Inflow is averaged and not sampled, since all of it must be counted."""
    if stride == 1:
        return run
    sources, stores = np.arange(0, run.shape[0], stride), Storage.of(run)
    labels = tuple(str(sample) for sample in range(len(sources)))
    coarse = run.resampled(sources, labels, stride * run.period_hours)
    if stores.inflow is None:
        return coarse
    inflow_mw = _sums(stores.inflow_mw(run), sources) / stride
    return Storage.changed(coarse, inflow=ByPeriod(labels, inflow_mw, names=stores.names(run)))


def _sums(values: Floats, starts: Ints) -> Floats:
    return np.add.reduceat(values, starts, axis=0)


def borrowing(system: System, guide: Schedule, last: int, energy_mw: float) -> Schedule:
    """The guide with each unit making up to so much more in this period, and as much less in the next ones.

    They lend only what they can do without. More would put an end level, or a later minimum output, out of reach.
    """
    later, output_mw = slice(last + 1, None), guide.output_mw.copy()
    least_mw = np.maximum(system.derived(least_running).output_mw[later], 0)
    spare_mw = np.maximum(output_mw[later] - least_mw, 0)
    lent_mw = np.diff(np.minimum(spare_mw.cumsum(axis=0), energy_mw), axis=0, prepend=0.0)
    output_mw[last] += lent_mw.sum(axis=0)
    output_mw[later] -= lent_mw
    return replace(guide, output_mw=output_mw)
