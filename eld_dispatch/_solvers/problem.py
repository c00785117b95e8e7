"""A System as the solvers see it: plain arrays, with prices folded into the curves and zones cut out of them."""

from typing import Any, NamedTuple

import numpy as np

from .._model.parts import TOLERANCE_MW, Bools, Floats, Ints
from .._model.system import System

# The rows of `Problem.pieces`.
LOW, HIGH, CONST, LINEAR, QUAD, AMP, FREQ, ORIGIN, EXP_AMP, EXP_RATE = range(10)

SLACK_MW = 0.999 * TOLERANCE_MW  # a miss that the audit is sure to accept


class Problem(NamedTuple):
    """Costs are per hour. Arrays by period come first by period, then by unit."""

    first: Ints  # unit i owns the pieces first[i] up to first[i + 1], in order of output
    pieces: Floats  # a column per allowed range of output with one cost formula
    low: Floats  # limits, moved inward to allowed outputs; low > high where there is none
    high: Floats
    running: Bools
    ramp_up: Floats  # from the period before; infinite in the first period, whose ramp is in the limits
    ramp_down: Floats
    demand: Floats
    b: Floats  # symmetric; one matrix for all periods or one for each; 0 × 0 without losses
    b0: Floats
    b00: Floats
    reserve: Floats
    reserve_upper: Floats  # the limit that headroom is measured from
    reserve_max: Floats
    island: Ints  # by unit; those of island 0 close the balance
    island_demand: Floats  # with constant loss, for each other island; their losses have no quadratic term
    branch: Ints  # the network's branches whose limit can bind
    shift: Floats  # the flow on each for one MW from each unit
    flow_low: Floats  # the range left for that part of the flow
    flow_high: Floats
    plain: bool  # every unit has one quadratic piece and always runs

    @property
    def shape(self) -> tuple[int, ...]:
        return self.low.shape

    @property
    def has_losses(self) -> bool:
        return self.b.shape[1] > 0

    @property
    def has_holes(self) -> bool:
        """Whether some unit has forbidden outputs between allowed ones."""
        opens_unit = np.isin(np.arange(1, self.first[-1]), self.first)
        return not (opens_unit | (self.pieces[LOW, 1:] == self.pieces[HIGH, :-1])).all()

    @property
    def binding_ramps(self) -> Bools:
        """From the second period on: where the limits leave room to break a ramp."""
        rise, fall = self.high[1:] - self.low[:-1], self.high[:-1] - self.low[1:]
        return (rise > self.ramp_up[1:]) | (fall > self.ramp_down[1:])

    @property
    def is_coupled(self) -> bool:
        """Whether anything but each period's balance ties outputs together."""
        return bool(len(self.shift) or self.island_demand.size or self.reserve.any() or self.binding_ramps.any())

    def balance_only(self) -> "Problem":
        """Without the arrays of the coupling constraints, each of which would add to a kernel's compile time."""
        unused: dict[str, Any] = dict.fromkeys(self._fields[self._fields.index("reserve") : -1])
        return self._replace(**unused, **dict.fromkeys(("ramp_up", "ramp_down")))  # type: ignore[arg-type]

    def periods(self, start: int, stop: int) -> "Problem":
        """These periods on their own, free of the ramp into the first of them."""
        by_period = ["low", "high", "running", "ramp_up", "ramp_down", "demand", "reserve", "reserve_upper"]
        by_period += ["island_demand", "flow_low", "flow_high"]
        by_period += ["b", "b0", "b00"] if len(self.b) > 1 else []
        part = self._replace(**{name: getattr(self, name)[start:stop].copy() for name in by_period})
        part.ramp_up[0] = part.ramp_down[0] = np.inf
        return part


def make_problem(system: System) -> Problem:
    units, losses = system.units, system.losses
    owner, pieces = _pieces(system)
    first = np.searchsorted(owner, np.arange(len(units.names) + 1))
    ramp_up, ramp_down = (np.where(system.ramp_applies, limit, np.inf) for limit in (units.ramp_up, units.ramp_down))
    low, high = system.lower_mw.copy(), system.upper_mw.copy()
    low[0], high[0] = np.fmax(low[0], units.p_prev - ramp_down[0]), np.fmin(high[0], units.p_prev + ramp_up[0])
    ramp_up[0] = ramp_down[0] = np.inf
    low, high = allowed_limits(first, pieces, low, high, system.running)
    quadratic = not pieces[[AMP, EXP_AMP]].any()
    return Problem(
        first=first,
        pieces=pieces,
        low=low,
        high=high,
        running=_owned(system.running),
        ramp_up=ramp_up,
        ramp_down=ramp_down,
        demand=_owned(system.demand.demand_mw),
        b=_owned(losses.b_per_mw) if losses else np.zeros((1, 0, 0)),
        b0=_owned(losses.b0) if losses else np.zeros((1, len(units.names))),
        b00=_owned(losses.b00_mw) if losses else np.zeros(1),
        reserve=_owned(system.demand.reserve_mw),
        reserve_upper=_owned(system.upper_mw),
        reserve_max=_owned(units.reserve_max),
        island=_owned(np.maximum(system.network.unit_island, 0))
        if system.network
        else np.zeros(len(units.names), np.int64),
        island_demand=_owned(system.island_needs_mw()),
        **_branch_limits(system, low, high),
        plain=bool(quadratic and len(owner) == len(units.names) and system.running.all()),
    )


def _branch_limits(system: System, low: Floats, high: Floats) -> dict[str, Any]:
    (periods, count), network = system.shape, system.network
    limited = np.flatnonzero(np.isfinite(network.rating_mw)) if network else np.zeros(0, np.int64)
    shift, idle, rating = np.zeros((0, count)), np.zeros((periods, 0)), np.zeros(0)
    if network and len(limited):
        shift, rating = network.unit_shift_factors(limited), network.rating_mw[limited]
        idle = network.flow_mw(np.zeros(system.shape), system.demand.demand_mw)[:, limited]
    low, high = np.where(low <= high, low, 0.0), np.where(low <= high, high, 0.0)
    reach = np.abs(idle + (low + high) / 2 @ shift.T) + (high - low) / 2 @ np.abs(shift).T
    kept = (reach > rating).any(axis=0)
    ranges = {"flow_low": _owned((-rating - idle)[:, kept]), "flow_high": _owned((rating - idle)[:, kept])}
    return {"branch": limited[kept], "shift": shift[kept], **ranges}


def allowed_limits(first: Ints, pieces: Floats, low: Floats, high: Floats, running: Bools) -> tuple[Floats, Floats]:
    """Each unit's least and greatest allowed output within the given limits."""
    owner = np.repeat(np.arange(len(first) - 1), np.diff(first))
    low, high = low[:, owner], high[:, owner]
    reached = np.maximum(low, pieces[LOW]) <= np.minimum(high, pieces[HIGH]) + SLACK_MW
    top = np.clip(high, pieces[LOW], pieces[HIGH])
    bottom = np.minimum(np.clip(low, pieces[LOW], pieces[HIGH]), top)
    least = np.minimum.reduceat(np.where(reached, bottom, np.inf), first[:-1], axis=1)
    most = np.maximum.reduceat(np.where(reached, top, -np.inf), first[:-1], axis=1)
    return _owned(np.where(running, least, 0.0)), _owned(np.where(running, most, 0.0))


def _owned(array: np.ndarray) -> np.ndarray:
    """A writable, contiguous copy: any other kind of array would compile the kernels again."""
    return np.array(array, order="C")


def _pieces(system: System) -> tuple[Ints, Floats]:
    curves, units = system.curves, system.units
    row, low, high = _allowed_ranges(system)
    unit = curves.unit[row]
    price = units.fuel_price[unit]
    pieces = np.zeros((EXP_RATE + 1, len(row)))
    pieces[LOW], pieces[HIGH], pieces[ORIGIN] = low, high, curves.pmin[row]
    pieces[CONST : QUAD + 1] = price * np.array([curves.cost_const, curves.cost_linear, curves.cost_quad])[:, row]
    pieces[FREQ] = np.abs(curves.valve_freq[row])
    pieces[AMP] = price * np.abs(curves.valve_amp[row]) * (pieces[FREQ] > 0)
    if (emission := system.emission) and system.emission_price:
        terms = np.array([emission.const, emission.linear, emission.quad, emission.exp_amp])[:, unit]
        pieces[[CONST, LINEAR, QUAD, EXP_AMP]] += system.emission_price * terms
        pieces[EXP_RATE] = emission.exp_rate[unit]
    return unit, pieces


def _allowed_ranges(system: System) -> tuple[Ints, Floats, Floats]:
    """Curve rows cut to the unit's limits and around its zones. A unit left with nothing gets an empty range."""
    curves, units, zones = system.curves, system.units, system.zones
    forbidden: dict[int, list[tuple[float, float]]] = {}
    for unit, low, high in sorted(zip(zones.unit.tolist(), zones.low.tolist(), zones.high.tolist(), strict=True)):
        if low < high:
            forbidden.setdefault(unit, []).append((low, high))
    starts, ends = np.maximum(curves.pmin, units.pmin[curves.unit]), np.minimum(curves.pmax, units.pmax[curves.unit])
    ranges = []
    for row, (unit, start, end) in enumerate(zip(curves.unit.tolist(), starts.tolist(), ends.tolist(), strict=True)):
        for low, high in forbidden.get(unit, ()):
            if low < end and high > start:
                ranges += [(row, start, low)] if start <= low else []
                start = high
        ranges += [(row, start, end)] if start <= end else []
    covered = {curves.unit[row] for row, _, _ in ranges}
    ranges += [(row, 1.0, 0.0) for row in curves.first_rows if curves.unit[row] not in covered]
    rows, lows, highs = np.array(sorted(ranges)).T
    return rows.astype(np.int64), lows, highs
