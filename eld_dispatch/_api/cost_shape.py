"""What an optimiser may know of the costs. All of it goes by the numbers of a point: each unit, for each period."""

import numpy as np

from .._model import CaseError, Floats, Kind, System

_MOST_VALVE_POINTS = 1_000_000  # on one curve


class CostShape:
    """It holds only what it needs of the case, since it is sent to other processes."""

    def __init__(self, system: System) -> None:
        self._curves, self._zones, self._names = system.curves, system.zones, system.units.names
        self._periods, self._units = system.shape
        self._fuel_price, self._cost_om = system.fuel_price, system.units.cost_om
        self._is_on = system.available
        self._has_market = bool(len(system.units.of_kind(Kind.MARKET)))
        self.demand_mw = system.demand.demand_mw

    def coefficients(self) -> dict[str, np.ndarray]:
        if self._has_market:
            raise CaseError("a market's prices depend on whether it buys or sells, so the case has no coefficients")
        curves = self._curves
        is_on = self._is_on[:, curves.unit]
        price = np.where(is_on, self._fuel_price[:, curves.unit], 0.0)
        by_period_and_curve = {
            "variable": np.arange(self._periods)[:, None] * self._units + curves.unit,
            "pmin": curves.pmin,
            "pmax": curves.pmax,
            "cost_const": price * curves.cost_const,
            "cost_linear": price * curves.cost_linear + is_on * self._cost_om[curves.unit],
            "cost_quad": price * curves.cost_quad,
            "valve_amp": price * curves.valve_amp,
            "valve_freq": curves.valve_freq,
        }
        return {name: np.broadcast_to(own, price.shape).flatten() for name, own in by_period_and_curve.items()}

    def valve_points(self, bounds: Floats) -> list[Floats]:
        by_unit = [self._valve_points_of(unit) for unit in range(self._units)] * self._periods
        return [own[(low <= own) & (own <= high)] for own, (low, high) in zip(by_unit, bounds, strict=False)]

    def _valve_points_of(self, unit: int) -> Floats:
        """Where the ripple of each of its curves is zero."""
        curves, points = self._curves, [np.zeros(0)]
        for row in np.flatnonzero((curves.unit == unit) & (curves.valve_amp != 0) & (curves.valve_freq != 0)):
            spacing_mw = np.pi / abs(curves.valve_freq[row])
            count = (curves.pmax[row] - curves.pmin[row]) // spacing_mw + 1
            if count > _MOST_VALVE_POINTS:
                raise CaseError(f"unit {self._names[unit]!r} has {count:,.0f} valve points, which are too many to list")
            points.append(curves.pmin[row] + spacing_mw * np.arange(count))
        return np.unique(np.concatenate(points))

    def zones(self) -> list[Floats]:
        rows = np.column_stack([self._zones.low, self._zones.high])
        by_unit = [np.unique(rows[self._zones.unit == unit], axis=0) for unit in range(self._units)]
        return [own.copy() for own in by_unit * self._periods]
