"""A case as a function for any optimiser to minimise."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._model import CaseError, System, counted
from .._solvers.search.fitness import REPAIRS, Fitness, Repair
from .cost_shape import CostShape
from .inputs import DemandLike, EmergencyRating
from .preparing import CaseSource, Rules, prepared


class Objective:
    """The fitness that CDMDE sees, as returned by `objective`. A point is each unit's MW, for each period in turn.

    >>> fitness = eld.objective("3unit", demand=[700, 850])
    >>> fitness.bounds.shape, fitness(fitness.bounds.T).shape
    ((6, 2), (2,))
    """

    def __init__(self, system: System, repair: Repair = "plain") -> None:
        self._fitness = Fitness(system, repair)
        self._name, self._units, self._shape = system.name, system.units.names, system.shape
        self._costs = CostShape(system)

    @property
    def bounds(self) -> NDArray[np.float64]:
        """The least and the greatest MW, with a row for each number of a point, as scipy takes them."""
        return np.column_stack([self._fitness.low, self._fitness.high])

    @property
    def units(self) -> list[str]:
        """The names of one period's outputs, in order. With `unserved_price`, the last stand for unserved load."""
        return list(self._units)

    @property
    def demand_mw(self) -> NDArray[np.float64]:
        """By period, without the losses."""
        return self._costs.demand_mw.copy()

    @property
    def valve_points(self) -> list[NDArray[np.float64]]:
        """For each number of a point, the rising outputs within its bounds at which its ripple is zero."""
        return self._costs.valve_points(self.bounds)

    @property
    def zones(self) -> list[NDArray[np.float64]]:
        """For each number of a point, a row of least and greatest MW for each prohibited zone."""
        return self._costs.zones()

    @property
    def coefficients(self) -> dict[str, NDArray[Any]]:
        """The cost per hour, with the fuel price and O&M in it: arrays with an entry for each range of each curve.

        `variable` is the number of a point that an entry is for. From `pmin` to `pmax`, an output P costs
        cost_const + cost_linear·P + cost_quad·P² + |valve_amp·sin(valve_freq·(pmin − P))|.
        The cost of heat and a price on emission come on top of that.
        """
        return self._costs.coefficients()

    def __call__(self, x: ArrayLike) -> Any:
        """A float for one point, or an array for a row per point."""
        points, is_one = self._as_rows(_numbers(x))
        values = self._values(points)
        return float(values[0]) if is_one else values

    def repair(self, x: ArrayLike) -> NDArray[np.float64]:
        """The outputs in MW that `x` stands for, in the shape of `x`."""
        given = _numbers(x)
        points, _ = self._as_rows(given)
        return self._fitness.repaired(points).reshape(given.shape)

    def _values(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._fitness.values(points)

    def _as_rows(self, given: NDArray[np.float64]) -> tuple[NDArray[np.float64], bool]:
        """A row per point, and whether one point was given by itself."""
        periods, units = self._shape
        size = periods * units
        if given.ndim in (1, 2) and given.shape[-1] == size:
            return given.reshape(-1, size), given.ndim == 1
        if periods > 1 and given.ndim in (2, 3) and given.shape[-2:] == self._shape:
            return given.reshape(-1, size), given.ndim == 2
        point = counted(size, "number") + (f" ({periods} periods of {counted(units, 'unit')})" if periods > 1 else "")
        hint = " If each column is a point, pass x.T." if given.ndim == 2 and len(given) == size else ""
        raise CaseError(f"x must be one point of {point}, or a row for each point, not of shape {given.shape}.{hint}")

    def __repr__(self) -> str:
        return f"<Objective {self._name!r}: {counted(len(self._fitness.low), 'variable')}>"


def _numbers(x: ArrayLike) -> NDArray[np.float64]:
    """Writable, aligned and contiguous: any other kind of array would compile the kernel again."""
    try:
        given = np.asarray(x)
        if given.dtype.kind not in "fiuO":
            raise TypeError(f"it holds {given.dtype.name}")
        return given if given.dtype == float and given.flags.carray else np.array(given, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise CaseError(f"x must be real numbers, in rows of one length: {error}") from None


def named_repair(word: object) -> Repair:
    for repair in REPAIRS:
        if isinstance(word, str) and word.strip().casefold() == repair:
            return repair
    raise CaseError(f"--repair {word!r}: there is no such repair; choose from {', '.join(REPAIRS)}")


def objective(
    case: CaseSource,
    demand: "DemandLike | None" = None,
    *,
    repair: Repair = "plain",
    emission_price: float | None = None,
    emission_cap: float | None = None,
    no_losses: bool = False,
    no_line_limits: bool = False,
    secure: bool = False,
    generator_outages: bool = False,
    emergency_rating: EmergencyRating | None = None,
    commit: bool | None = None,
    unserved_price: float | None = None,
) -> Objective:
    """The repaired, penalised fitness that CDMDE sees, as a plain callable. The arguments are as in `solve`.

    Its value is the audited cost of `repair(x)`, plus 1e20 for each MW of violation if that is not feasible. It depends
    on x alone. A point outside the bounds is first moved onto them. What the repair cannot model raises `CaseError`:
    commitment, storage, energy limits, an emission cap, and the losses of an AC power flow.

    `repair="valve"` first moves each unit with a concave ripple to its nearest valve point or limit.

    >>> fitness = eld.objective("3unit")
    >>> x = fitness.bounds.mean(axis=1)
    >>> round(float(fitness.repair(x).sum()), 6)
    850.0
    >>> round(fitness(x) - eld.check("3unit", fitness.repair(x)).cost, 6) == 0
    True
    """
    rules = Rules(
        emission_price=emission_price,
        emission_cap=emission_cap,
        no_losses=no_losses,
        no_line_limits=no_line_limits,
        secure=secure,
        generator_outages=generator_outages,
        emergency_rating=emergency_rating,
        commit=commit,
        unserved_price=unserved_price,
    )
    return Objective(prepared(case, demand, **rules), named_repair(repair))
