"""The units, the demand and the losses as plain arrays, which compiled code can read."""

from typing import NamedTuple

import numpy as np

from .._model import TOLERANCE_MW, Bools, Floats, Ints, System, formulas

# The rows of `Fleet.pieces`: a range of output, and the terms of the cost on it.
LOW, HIGH, CONST, LINEAR, QUAD, AMP, FREQ, ORIGIN, EXP_AMP, EXP_RATE = range(10)
PIECE_ROWS = EXP_RATE + 1
MONEY_ROWS = [CONST, LINEAR, QUAD, AMP, EXP_AMP]

ALLOWED_MISS_MW = 0.999 * TOLERANCE_MW  # the audit is sure to accept this much


class Fleet(NamedTuple):
    """Arrays go by period, then by unit. Costs are per hour, in the solvers' money, with fuel and emission priced.

    A *piece* is a range of allowed output with one cost formula: a unit's curve, cut by its fuels and its zones.
    Where prices go by period, `pieces` holds all pieces once for each *price set*: the same ranges, at that set's
    costs. `all_segments` gives each period the pieces of its own set.
    """

    first_piece: Ints  # unit i owns a set's pieces from first_piece[i] up to first_piece[i + 1], in order of output
    pieces: Floats  # a column per piece
    price_set: Ints  # by period
    low: Floats  # limits, moved inward to allowed outputs; low > high where there is none
    high: Floats
    running: Bools
    demand: Floats
    b: Floats  # symmetric; one matrix for all periods or one for each; 0 × 0 without losses
    b0: Floats
    b00: Floats
    all_quadratic: bool  # every unit has one quadratic piece, the same in all periods, and always runs

    @property
    def shape(self) -> tuple[int, ...]:
        return self.low.shape

    @property
    def has_losses(self) -> bool:
        return self.b.shape[1] > 0

    @property
    def set_count(self) -> int:
        return int(self.pieces.shape[1] // self.first_piece[-1])

    @property
    def piece_curve(self) -> Ints:
        """A *curve* is a unit's pieces in one price set. Curves are numbered by set, then by unit."""
        piece_counts = np.tile(np.diff(self.first_piece), self.set_count)
        return np.repeat(np.arange(len(piece_counts)), piece_counts)

    @property
    def piece_unit(self) -> Ints:
        return self.piece_curve % self.shape[1]

    def pieces_in(self, period: int) -> Floats:
        """Those of this period's price set."""
        first = self.price_set[period] * self.first_piece[-1]
        return self.pieces[:, first : first + self.first_piece[-1]]

    @property
    def has_holes(self) -> bool:
        """Whether some unit has forbidden outputs between allowed ones."""
        same_unit = np.diff(self.piece_curve) == 0
        apart = self.pieces[LOW, 1:] != self.pieces[HIGH, :-1]
        return bool((same_unit & apart).any())

    def select(self, periods: Ints | slice) -> "Fleet":
        """These periods. The limits are copies, which the caller may narrow."""
        part = self._replace(
            low=self.low[periods].copy(),
            high=self.high[periods].copy(),
            running=self.running[periods],
            demand=self.demand[periods],
            price_set=self.price_set[periods],
        )
        if self.set_count > 1:
            kept, price_set = np.unique(part.price_set, return_inverse=True)
            pieces = self.pieces.reshape(PIECE_ROWS, self.set_count, -1)[:, kept].reshape(PIECE_ROWS, -1)
            part = part._replace(pieces=for_kernels(pieces), price_set=price_set)
        if len(self.b) == 1:
            return part
        return part._replace(b=self.b[periods], b0=self.b0[periods], b00=self.b00[periods])

    def b_times(self, output_mw: Floats) -> Floats:
        if not self.has_losses:
            return np.zeros_like(output_mw)
        return (self.b @ output_mw[:, :, None])[:, :, 0]

    def surplus_mw(self, output_mw: Floats) -> Floats:
        """Output less loss and demand, by period."""
        delivered = output_mw - formulas.loss_share(output_mw, self.b_times(output_mw), self.b0)
        return delivered.sum(axis=1) - self.b00 - self.demand

    def delivered_share(self, output_mw: Floats) -> Floats:
        return formulas.delivered_share(self.b_times(output_mw), self.b0)


def make_fleet(system: System, money_unit: float, running: Bools, low_mw: Floats, high_mw: Floats) -> Fleet:
    count, losses = len(system.units.names), system.losses
    first_periods, price_set = _price_sets(system)
    piece_unit, by_set = _pieces(system, first_periods)
    by_set[MONEY_ROWS] /= money_unit
    pieces = by_set.reshape(PIECE_ROWS, -1)
    first_piece = np.searchsorted(piece_unit, np.arange(count + 1))
    low, high = allowed_limits(first_piece, pieces, low_mw, high_mw, running)
    one_piece_each = pieces.shape[1] == count
    return Fleet(
        first_piece=first_piece,
        pieces=pieces,
        price_set=price_set,
        low=low,
        high=high,
        running=for_kernels(running),
        demand=for_kernels(system.demand.demand_mw),
        b=for_kernels(losses.b_per_mw) if losses else np.zeros((1, 0, 0)),
        b0=for_kernels(losses.b0) if losses else np.zeros((1, count)),
        b00=for_kernels(losses.b00_mw) if losses else np.zeros(1),
        all_quadratic=bool(one_piece_each and running.all() and not pieces[[AMP, EXP_AMP]].any()),
    )


def for_kernels(array: np.ndarray) -> np.ndarray:
    """A writable, contiguous copy: any other kind of array would compile the kernels again."""
    return np.array(array, order="C")


def allowed_limits(
    first_piece: Ints, pieces: Floats, low: Floats, high: Floats, running: Bools
) -> tuple[Floats, Floats]:
    """Each unit's least and greatest allowed output within the given limits."""
    piece_unit = np.repeat(np.arange(len(first_piece) - 1), np.diff(first_piece))
    pieces = pieces[:, : len(piece_unit)]  # every price set has the same ranges
    low, high = low[:, piece_unit], high[:, piece_unit]
    reached = np.maximum(low, pieces[LOW]) <= np.minimum(high, pieces[HIGH]) + ALLOWED_MISS_MW
    top = np.clip(high, pieces[LOW], pieces[HIGH])
    bottom = np.minimum(np.clip(low, pieces[LOW], pieces[HIGH]), top)
    least = np.minimum.reduceat(np.where(reached, bottom, np.inf), first_piece[:-1], axis=1)
    most = np.maximum.reduceat(np.where(reached, top, -np.inf), first_piece[:-1], axis=1)
    return for_kernels(np.where(running, least, 0.0)), for_kernels(np.where(running, most, 0.0))


def _price_sets(system: System) -> tuple[Ints, Ints]:
    """The first period with each distinct set of prices, and which set each period has."""
    prices = [side for both in system.terms.prices.values() for side in both]
    if system.fuel_prices is not None:
        prices.append(system.fuel_price)
    if not prices:
        return np.zeros(1, np.int64), np.zeros(system.shape[0], np.int64)
    _, first_periods, price_set = np.unique(np.column_stack(prices), axis=0, return_index=True, return_inverse=True)
    return first_periods, for_kernels(price_set.ravel())


def _pieces(system: System, first_periods: Ints) -> tuple[Ints, Floats]:
    """Each piece's unit; and its terms, by row, price set and piece."""
    unit, of_fuel = fuel_pieces(system)
    for own, quad in system.terms.moved_quad.items():
        of_fuel[QUAD, unit == own] -= quad
    pieces = np.repeat(of_fuel[:, None], len(first_periods), axis=1)
    pieces[MONEY_ROWS] *= system.fuel_price[first_periods][:, unit]
    pieces[LINEAR] += system.units.cost_om[unit]
    for trader, (below_zero, above_zero) in system.terms.prices.items():
        for piece in np.flatnonzero(unit == trader):  # its curve is cut at 0 MW
            pieces[LINEAR, :, piece] += (below_zero if of_fuel[LOW, piece] < 0 else above_zero)[first_periods]
    if system.emission_price:
        of_emission = emission_pieces(system)[1]
        pieces[MONEY_ROWS] += system.emission_price * of_emission[MONEY_ROWS, None]
        pieces[EXP_RATE] = of_emission[EXP_RATE]
    return unit, pieces


def fuel_pieces(system: System) -> tuple[Ints, Floats]:
    """Each piece's unit; and the terms of its curve before any price, by row and piece."""
    curves = system.curves
    row, low, high = system.derived(_allowed_ranges)
    pieces = np.zeros((PIECE_ROWS, len(row)))
    pieces[LOW] = low
    pieces[HIGH] = high
    pieces[CONST] = curves.cost_const[row]
    pieces[LINEAR] = curves.cost_linear[row]
    pieces[QUAD] = curves.cost_quad[row]
    pieces[FREQ] = np.abs(curves.valve_freq[row])
    pieces[AMP] = np.where(pieces[FREQ] > 0, np.abs(curves.valve_amp[row]), 0.0)
    pieces[ORIGIN] = curves.pmin[row]
    return curves.unit[row], pieces


def emission_pieces(system: System) -> tuple[Ints, Floats]:
    """The same for the emission."""
    emission, (unit, pieces) = system.emission, fuel_pieces(system)
    assert emission
    pieces[CONST] = emission.const[unit]
    pieces[LINEAR] = emission.linear[unit]
    pieces[QUAD] = emission.quad[unit]
    pieces[AMP] = 0.0
    pieces[EXP_AMP] = emission.exp_amp[unit]
    pieces[EXP_RATE] = emission.exp_rate[unit]
    return unit, pieces


def _allowed_ranges(system: System) -> tuple[Ints, Floats, Floats]:
    """Curve rows cut to the unit's limits and around its zones. A unit left with nothing gets an empty range."""
    curves, units, zones = system.curves, system.units, system.zones
    forbidden: dict[int, list[tuple[float, float]]] = {}
    for unit, low, high in sorted(zip(zones.unit.tolist(), zones.low.tolist(), zones.high.tolist(), strict=True)):
        if low < high:
            forbidden.setdefault(unit, []).append((low, high))
    starts = np.maximum(curves.pmin, units.pmin[curves.unit]).tolist()
    ends = np.minimum(curves.pmax, units.pmax[curves.unit]).tolist()
    ranges = []
    covered = set()
    for row, unit in enumerate(curves.unit.tolist()):
        for start, end in _outside_zones(starts[row], ends[row], forbidden.get(unit, [])):
            ranges.append((row, start, end))
            covered.add(unit)
    for unit, row in enumerate(curves.first_rows.tolist()):
        if unit not in covered:
            ranges.append((row, 1.0, 0.0))
    rows, lows, highs = np.array(sorted(ranges)).T
    return rows.astype(np.int64), lows, highs


def _outside_zones(start: float, end: float, zones: list[tuple[float, float]]) -> list[tuple[float, float]]:
    ranges = []
    for low, high in zones:
        if low < end and high > start:
            if start <= low:
                ranges.append((start, low))
            start = high
    if start <= end:
        ranges.append((start, end))
    return ranges
