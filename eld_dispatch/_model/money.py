"""The size of a case's money, so that no threshold depends on its currency."""

import math

import numpy as np

from . import formulas
from .system import System

TYPICAL_PRICE = 16.0  # per MWh, in the solvers' money; the middle unit's lies between this and twice this
NEGLIGIBLE_COST = 1e-7  # in the solvers' money: about what a hundredth of the audit's tolerance is worth
_BACKSTOP_RATIO = 1e4  # a unit so much dearer than the middle one says nothing of the size of ordinary costs


def money_unit(system: System) -> float:
    """What one unit of the solvers' money is in the case's. It is a power of two, so converting loses no digit."""
    curves = system.curves
    fuel_price = (system.fuel_price.mean(axis=0) if system.fuel_prices else system.units.fuel_price)[curves.unit]
    reach_mw = np.maximum(np.abs(curves.pmin), np.abs(curves.pmax))
    slope = formulas.quadratic_slope(np.abs(curves.cost_linear), np.abs(curves.cost_quad), reach_mw)
    slope += np.abs(curves.valve_amp * curves.valve_freq)
    slope *= fuel_price
    slope += np.abs(system.units.cost_om[curves.unit])
    for unit, prices in system.terms.prices.items():
        slope[curves.unit == unit] += np.abs(prices).mean()
    if system.emission and system.emission_price:
        slope += system.emission_price * np.abs(system.emission.slope(system.units.pmax))[curves.unit]
    if not slope.any():  # only the steps between fuels can cost anything
        slope = np.abs(curves.cost_const) * fuel_price / np.maximum(reach_mw, 1.0)
    counts = (slope > 0) & np.isfinite(slope)
    is_real = np.isin(curves.unit, system.real_units)  # a network has more loads than units, and all are dear
    slope = np.sort(slope[counts & is_real] if (counts & is_real).any() else slope[counts])
    if not len(slope):
        return 1.0
    slope = slope[slope <= _BACKSTOP_RATIO * slope[(len(slope) - 1) // 2]]
    median = (slope[(len(slope) - 1) // 2] + slope[len(slope) // 2]) / 2
    return 2.0 ** math.floor(math.log2(median / TYPICAL_PRICE))
