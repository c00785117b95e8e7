"""The fuel that units burn and the mass that they emit, as a program holds them.

Where such an *amount* is a straight line in the output, it is an expression. Elsewhere it is a variable, which each
method ties to the output in its own way, as it does the losses: see `_solvers/formulation/amounts.py`. A method that
leaves it untied gets a relaxation.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .._model import Bools, Floats, System, formulas
from .expressions import ABSENT, Variables
from .fleet import AMP, CONST, EXP_AMP, EXP_RATE, HIGH, LINEAR, LOW, QUAD, Fleet, emission_pieces, fuel_pieces
from .problem import Problem
from .program import Program

Measure = Literal["fuel", "emission"]

_SPARE_SHARE = 0.01  # on the limits of an amount, so that they never bind and take a price


@dataclass(frozen=True, eq=False)
class AmountCurves:
    """Per hour, of a unit that runs. Arrays go by period and unit."""

    system: System
    measure: Measure
    fleet: Fleet  # with this amount in place of the cost

    @classmethod
    def of(cls, problem: Problem, measure: Measure) -> "AmountCurves":
        pieces = (fuel_pieces if measure == "fuel" else emission_pieces)(problem.system)[1]
        fleet = problem.when_on
        has_range = fleet.low <= fleet.high  # screening reports any other
        fleet = fleet._replace(low=np.where(has_range, fleet.low, 0.0), high=np.where(has_range, fleet.high, 0.0))
        return cls(problem.system, measure, fleet._replace(pieces=pieces, price_set=0 * fleet.price_set))

    def at(self, output_mw: Floats) -> Floats:
        if self.measure == "fuel":
            return self.system.curves.cost_and_row(output_mw)[0]
        assert self.system.emission
        return self.system.emission.per_hour(output_mw)

    @property
    def price(self) -> Floats | float:
        """At which it counts in the cost, in all of the case's periods."""
        return self.system.fuel_price if self.measure == "fuel" else self.system.emission_price

    @cached_property
    def per_mwh(self) -> float:
        """The highest mean rate of any unit at full output."""
        high_mw = self.fleet.high.max(axis=0, keepdims=True)
        return float((np.abs(self.at(high_mw)) / np.maximum(high_mw, 1.0)).max()) or 1.0

    @property
    def is_straight(self) -> Bools:
        """By unit."""
        pieces, firsts = self.fleet.pieces, self.fleet.first_piece[:-1]
        as_first = pieces[[CONST, LINEAR]] == pieces[[CONST, LINEAR]][:, firsts[self.fleet.piece_unit]]
        return np.logical_and.reduceat(as_first.all(axis=0) & ~pieces[[QUAD, AMP, EXP_AMP]].any(axis=0), firsts)

    def line(self) -> tuple[Floats, Floats]:
        """The intercept and the slope, where the curve is straight or the output is fixed."""
        fleet = self.fleet
        first, is_fixed = fleet.pieces[:, fleet.first_piece[:-1]], fleet.low == fleet.high
        return np.where(is_fixed, self.at(fleet.low), first[CONST]), np.where(is_fixed, 0.0, first[LINEAR])

    def extremes(self) -> tuple[Floats, Floats]:
        """It lies between these."""
        fleet, pieces = self.fleet, self.fleet.pieces
        start = np.clip(fleet.low[:, fleet.piece_unit], pieces[LOW], pieces[HIGH])
        end = np.clip(fleet.high[:, fleet.piece_unit], pieces[LOW], pieces[HIGH])
        vertex = -pieces[LINEAR] / (2 * np.where(pieces[QUAD] != 0, pieces[QUAD], np.inf))
        points = np.array([start, end, np.clip(vertex, start, end)])
        smooth = formulas.quadratic(pieces[CONST], pieces[LINEAR], pieces[QUAD], points)
        growth = formulas.exponential(pieces[EXP_AMP], pieces[EXP_RATE], points)
        least, most = smooth.min(axis=0) + growth.min(axis=0), smooth.max(axis=0) + growth.max(axis=0) + pieces[AMP]
        firsts = fleet.first_piece[:-1]
        return np.minimum.reduceat(least, firsts, axis=1), np.maximum.reduceat(most, firsts, axis=1)


def amount_range(problem: Problem, measure: Measure) -> Floats:
    """The least, then the most per hour, by period and unit, whether it runs or not."""
    least, most = AmountCurves.of(problem, measure).extremes()
    with_rest = np.minimum(least, 0), np.maximum(most, 0)
    return np.asarray(np.where(problem.must_run, [least, most], with_rest) * problem.can_run)


@dataclass(frozen=True, eq=False)
class CurvedAmount:
    """Arrays go by period and unit."""

    curves: AmountCurves
    variables: Variables
    reward: Floats  # the most that one more unit of it can save, in the case's money; infinite under a firm minimum

    @classmethod
    def nowhere(cls, curves: AmountCurves) -> "CurvedAmount":
        return cls(curves, Variables(np.full(curves.fleet.shape, ABSENT)), np.zeros(curves.fleet.shape))

    @property
    def is_curved(self) -> Bools:
        return np.asarray(self.variables.columns != ABSENT)

    def extended(self, program: Program, where: Bools, reward: Floats | float) -> "CurvedAmount":
        """With variables in these cells too."""
        least, most = self.curves.extremes()
        spare = _SPARE_SHARE * np.maximum(np.abs(least), np.abs(most))
        low, high = np.minimum(least, 0) - spare, np.maximum(most, 0) + spare
        new = program.add_variables(self.curves.measure, low, high, where & ~self.is_curved)
        columns = np.where(self.is_curved, self.variables.columns, new.columns)
        return CurvedAmount(self.curves, Variables(columns), self.reward + reward)
