"""Arrays of variables, and arrays of linear expressions in them.

They combine as numpy's do, but never grow by broadcasting. To repeat them along an axis, index them with an array.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._model import Bools, Floats, Ints

ABSENT = -1  # the column of a variable that was left out, and counts as zero


def spread(values: Any, shape: tuple[int, ...]) -> Any:
    """As `np.broadcast_to`, which on a small model takes longer than the arithmetic does."""
    values = np.asarray(values)
    return values if values.shape == shape else np.full(shape, values)


class Linear:
    """The arithmetic that variables and expressions share. Shapes must be equal; plain arrays broadcast to fit."""

    __array_ufunc__ = None  # so that `array * variables` comes here

    def expression(self) -> "Expression":
        raise NotImplementedError

    def __getitem__(self, key: Any) -> "Linear":
        raise NotImplementedError

    def __add__(self, other: "Linear | Floats | float") -> "Expression":
        own = self.expression()
        if not isinstance(other, Linear):
            return Expression(own.entry, own.column, own.coefficient, own.constant + other)
        other = other.expression()
        assert own.constant.shape == other.constant.shape
        if not len(other.entry):
            return own + other.constant
        return Expression(
            entry=np.concatenate([own.entry, other.entry]),
            column=np.concatenate([own.column, other.column]),
            coefficient=np.concatenate([own.coefficient, other.coefficient]),
            constant=own.constant + other.constant,
        )

    def __mul__(self, factor: Floats | Bools | float) -> "Expression":
        own = self.expression()
        factors = factor if isinstance(factor, float) else spread(factor, own.constant.shape).ravel()[own.entry]
        return Expression(own.entry, own.column, own.coefficient * factors, own.constant * factor)

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __sub__(self, other: "Linear | Floats | float") -> "Expression":
        return self + -other

    def __rsub__(self, other: Floats | float) -> "Expression":
        return -self + other

    def __radd__(self, other: Floats | float) -> "Expression":
        return self + other

    def __rmul__(self, factor: Floats | Bools | float) -> "Expression":
        return self * factor

    def sum(self) -> "Expression":
        """Over the last axis."""
        own = self.expression()
        return Expression(own.entry // own.constant.shape[-1], own.column, own.coefficient, own.constant.sum(axis=-1))

    def total(self) -> "Expression":
        """Of all entries, as an array of one."""
        return self.sum_by(np.zeros(1, np.int64), 1)

    def sum_by(self, group: Ints, count: int) -> "Expression":
        """A flat array, with one total for each of `count` groups. `group` gives each entry's."""
        own = self.expression()
        group = spread(group, own.constant.shape).ravel()
        constant = np.bincount(group, own.constant.ravel(), count).astype(float)
        return Expression(group[own.entry], own.column, own.coefficient, constant)


@dataclass(frozen=True, eq=False)
class Expression(Linear):
    """Each term adds coefficient × the variable in a column to one entry, counted along the flattened array."""

    entry: Ints
    column: Ints
    coefficient: Floats
    constant: Floats  # has the array's shape

    def expression(self) -> "Expression":
        return self

    @property
    def has_terms(self) -> Bools:
        """By entry: whether it holds a variable."""
        counts = np.bincount(self.entry[self.coefficient != 0], minlength=self.constant.size)
        return counts.reshape(self.constant.shape) > 0

    def at(self, values: Floats) -> Floats:
        """With these values of the program's variables."""
        total = np.bincount(self.entry, self.coefficient * values[self.column], self.constant.size)
        return self.constant + total.reshape(self.constant.shape)

    def __getitem__(self, key: Any) -> "Expression":
        source = np.arange(self.constant.size).reshape(self.constant.shape)[key].ravel()
        by_entry = np.argsort(self.entry, kind="stable")
        first, last = (np.searchsorted(self.entry[by_entry], source, side) for side in ("left", "right"))
        count = last - first
        term = by_entry[np.arange(count.sum()) + np.repeat(last - np.cumsum(count), count)]
        entry = np.repeat(np.arange(len(source)), count)
        return Expression(entry, self.column[term], self.coefficient[term], self.constant[key])


def constants(values: Floats | Bools) -> Expression:
    no_terms = np.zeros(0, np.int64)
    return Expression(no_terms, no_terms, np.zeros(0), values.astype(float))


@dataclass(frozen=True, eq=False)
class Variables(Linear):
    columns: Ints

    def __getitem__(self, key: Any) -> "Variables":
        return Variables(self.columns[key])

    def only(self, where: Bools) -> "Variables":
        """The others count as zero."""
        return Variables(np.where(where, self.columns, ABSENT))

    def ravel(self) -> "Variables":
        return Variables(self.columns.ravel())

    def expression(self) -> Expression:
        columns = self.columns.ravel()
        entry = (columns != ABSENT).nonzero()[0]
        return Expression(entry, columns[entry], np.ones(len(entry)), np.zeros(self.columns.shape))


@dataclass(frozen=True, eq=False)
class NamedBlock:
    """Rows or variables that were added together."""

    name: str
    positions: Ints  # in the program
    index: tuple[Ints, ...]  # what each one stands for; by default its place in the array that it came from
