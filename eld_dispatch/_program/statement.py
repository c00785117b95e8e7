"""A program's variables, rows and costs, in named blocks."""

import copy
from typing import TYPE_CHECKING, Self

import numpy as np

from .._model import Bools, Floats, Ints
from .answer import Basis
from .expressions import ABSENT, Linear, NamedBlock, Variables, spread

if TYPE_CHECKING:
    from scipy import sparse

Limit = Floats | float
Terms = tuple[Ints, Ints, Floats]  # rows, columns and coefficients


class Statement:
    """Minimise a linear or convex quadratic cost, with each variable and each row between two limits."""

    def __init__(self) -> None:
        self.low, self.high, self.cost = np.zeros(0), np.zeros(0), np.zeros(0)
        self.size = np.zeros(0)  # how large each variable can get, for scaling
        self.is_integer = np.zeros(0, bool)
        self.row_low, self.row_high = np.zeros(0), np.zeros(0)
        self.terms: list[Terms] = []
        self.quadratic_terms: list[Terms] = []
        self.variable_blocks: list[NamedBlock] = []
        self.row_blocks: list[NamedBlock] = []
        self.wants_heuristics = False  # whether a MILP's solver should look hard for good points, as nothing else does
        self.prefers_simplex = False  # a small LP, though its quadratic costs of 0 were added; it needs no presolve
        self.prefers_primal_simplex = False  # as where only columns are added, or costs changed, between solves
        self.suggestion: tuple[Ints, Floats] | None = None  # columns and values, for a MILP's solver to start from
        self.wants_refinement = False  # a QP's linear solves: without it, long chains of equations stall on rounding
        self.proves_nothing = False  # it is too badly scaled for the solver's bound to be trusted
        self.cutoff = np.inf  # an LP may stop, with no point, once its cost is known to be above this
        self.first_basis: Basis | None = None  # of a similar LP, for this one to start from

    def add_variables(
        self,
        name: str,
        low: Limit,
        high: Limit,
        where: Bools | bool = True,
        integer: bool = False,
        size: Limit | None = None,
    ) -> Variables:
        """An array shaped like the arguments. Variables with an infinite limit need a `size`."""
        size = np.maximum(np.abs(low), np.abs(high)) if size is None else size
        shape = np.broadcast(low, high, size, where).shape
        index = spread(where, shape).nonzero()
        positions = np.arange(len(self.low), len(self.low) + len(index[0]))
        columns = np.full(shape, ABSENT)
        columns[index] = positions
        self.low = np.concatenate([self.low, spread(low, shape)[index]])
        self.high = np.concatenate([self.high, spread(high, shape)[index]])
        self.size = np.concatenate([self.size, spread(size, shape)[index]])
        self.cost = np.concatenate([self.cost, np.zeros(len(positions))])
        self.is_integer = np.concatenate([self.is_integer, np.full(len(positions), integer)])
        self.variable_blocks.append(NamedBlock(name, positions, index))
        return Variables(columns)

    def add_rows(
        self,
        name: str,
        value: Linear,
        low: Limit = -np.inf,
        high: Limit = np.inf,
        where: Bools | bool = True,
        index: tuple[Ints, ...] | None = None,
    ) -> NamedBlock:
        """low ≤ value ≤ high, for each entry that `where` keeps. `index` labels those entries."""
        value = value.expression()
        where = spread(where, value.constant.shape)
        positions = np.arange(len(self.row_low), len(self.row_low) + np.count_nonzero(where))
        row_of_entry = np.full(value.constant.shape, ABSENT)
        row_of_entry[where] = positions
        rows = row_of_entry.ravel()[value.entry]
        kept = (rows != ABSENT) & (value.coefficient != 0)
        self.terms.append((rows[kept], value.column[kept], value.coefficient[kept]))
        self.row_low = np.concatenate([self.row_low, (low - value.constant)[where]])
        self.row_high = np.concatenate([self.row_high, (high - value.constant)[where]])
        block = NamedBlock(name, positions, np.nonzero(where) if index is None else index)
        self.row_blocks.append(block)
        return block

    def extend_rows(self, block: NamedBlock, value: Linear) -> None:
        """Add terms, in variables that are new since the last solve, to each row of a block."""
        value = value.expression()
        kept = value.coefficient != 0
        self.terms.append((block.positions[value.entry[kept]], value.column[kept], value.coefficient[kept]))

    def add_cost(self, value: Linear) -> None:
        """The sum of all entries, without their constants."""
        value = value.expression()
        np.add.at(self.cost, value.column, value.coefficient)

    def add_quadratic_cost(self, left: Variables, right: Variables, weight: Floats) -> None:
        """The sum of weight · left · right / 2. All such terms together must be symmetric and convex."""
        rows, columns, weight = np.broadcast_arrays(left.columns, right.columns, weight)
        kept = weight != 0
        self.quadratic_terms.append((rows[kept], columns[kept], weight[kept]))

    def set_limits(self, variables: Variables, low: Limit, high: Limit) -> None:
        present = variables.columns != ABSENT
        self.low[variables.columns[present]] = np.broadcast_to(low, present.shape)[present]
        self.high[variables.columns[present]] = np.broadcast_to(high, present.shape)[present]

    def make_integer(self, variables: Variables) -> None:
        self.is_integer[variables.columns[variables.columns != ABSENT]] = True

    def suggest(self, variables: Variables, values: Floats) -> None:
        present = variables.columns != ABSENT
        self.suggestion = variables.columns[present], values[present]

    def rows_named(self, name: str) -> list[NamedBlock]:
        return [block for block in self.row_blocks if block.name == name]

    def matrix(self, first_terms: int = 0) -> "sparse.csr_array":
        return _assembled(self.terms[first_terms:], (len(self.row_low), len(self.low)))

    def hessian(self) -> "sparse.csr_array":
        return _assembled(self.quadratic_terms, (len(self.low), len(self.low)))

    def copy(self) -> Self:
        other = copy.copy(self)
        other.low, other.high, other.cost = self.low.copy(), self.high.copy(), self.cost.copy()
        other.terms, other.quadratic_terms = list(self.terms), list(self.quadratic_terms)
        other.variable_blocks, other.row_blocks = list(self.variable_blocks), list(self.row_blocks)
        return other


def _assembled(terms: list[Terms], shape: tuple[int, int]) -> "sparse.csr_array":
    from scipy import sparse  # it takes longer to load than most solves do

    if not terms:
        return sparse.csr_array(shape)
    rows, columns, coefficients = (np.concatenate(part) for part in zip(*terms, strict=True))
    return sparse.csr_array((coefficients, (rows, columns)), shape)
