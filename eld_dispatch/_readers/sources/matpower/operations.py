"""MATLAB's arithmetic and indexing, for real matrices. What would mean something else there is refused."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...._model import Ints
from ...._model.matpower import Value
from ...._model.schema import MAX_CELLS
from .tokens import UnreadableError

Subscript = Value | slice  # the slice is a lone colon

CONSTANTS = {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "pi": np.pi, "true": True, "false": False}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_TESTS = {
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "&&": np.logical_and,
    "|": np.logical_or,
    "||": np.logical_or,
}
_OF_EACH_ELEMENT = ("sqrt", "abs", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "isinf", "isnan")
_NUMPY_NAMES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
FUNCTIONS = (*_OF_EACH_ELEMENT, "find", "size", "zeros", "ones")


def matrix(value: Subscript) -> np.ndarray:
    if not isinstance(value, np.ndarray):
        raise UnreadableError("only numbers can be worked on, not text, cell arrays or structs")
    return value


def scalar(value: Subscript) -> float:
    if matrix(value).size != 1:
        raise UnreadableError("a single number is needed")
    return float(matrix(value).item())


def check_size(count: float) -> None:
    if not count <= MAX_CELLS:
        raise UnreadableError(f"a matrix may have {MAX_CELLS:,} elements")


def binary(symbol: str, left: Value, right: Value) -> np.ndarray:
    a, b = matrix(left).astype(float), matrix(right).astype(float)
    is_by_element = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
    if not is_by_element.get(symbol, True):
        raise UnreadableError(f"{symbol} on whole matrices is not worked out")
    try:
        check_size(math.prod(np.broadcast_shapes(a.shape, b.shape)))
    except ValueError:
        raise UnreadableError(f"the two sides of {symbol} differ in size") from None
    return _real((_ARITHMETIC | _TESTS)[symbol.lstrip(".")], a, b)


def _real(function: Callable[..., Any], *arguments: np.ndarray) -> np.ndarray:
    try:
        with np.errstate(all="ignore", invalid="raise"):
            return np.asarray(function(*arguments))
    except FloatingPointError:
        raise UnreadableError("the result is not a real number") from None


def whole_range(start: float, step: float, stop: float) -> np.ndarray:
    if not (step and start.is_integer() and step.is_integer() and stop.is_integer()):
        raise UnreadableError("only ranges of whole numbers are worked out")
    check_size(abs((stop - start) / step))
    return np.arange(start, stop + math.copysign(0.5, step), step)[None]


def call(name: str, arguments: list[Subscript]) -> np.ndarray:
    given = [matrix(argument) for argument in arguments]
    if name in _OF_EACH_ELEMENT and len(given) == 1:
        return _real(getattr(np, _NUMPY_NAMES.get(name, name)), given[0].astype(float))
    if name == "find" and len(given) == 1:
        found = np.flatnonzero(given[0].T) + 1.0
        return found[None] if len(given[0]) == 1 else found[:, None]
    if name == "size" and len(given) == 2 and scalar(given[1]) in (1, 2):
        return np.array([[given[0].shape[int(scalar(given[1])) - 1]]], float)
    if name in ("zeros", "ones") and len(given) == 2:
        shape = [scalar(length) for length in given]
        if all(length.is_integer() and 0 <= length <= MAX_CELLS for length in shape):
            check_size(math.prod(shape))
            return np.full([int(length) for length in shape], 1.0 if name == "ones" else 0.0)
    raise UnreadableError(f"{name} is not worked out with these arguments")


def side_by_side(parts: list[np.ndarray]) -> np.ndarray:
    parts = [part for part in parts if part.size]
    check_size(sum(part.size for part in parts))
    if len({len(part) for part in parts}) > 1:
        raise UnreadableError("the parts of this matrix differ in size")
    return np.hstack(parts) if parts else np.zeros((0, 0))


def part_of(value: Value, subscripts: list[Subscript]) -> np.ndarray:
    whole = matrix(value)
    rows, columns = _rows_and_columns(whole, subscripts)
    part = whole[np.ix_(rows, columns)]
    if len(subscripts) == 1 and isinstance(subscripts[0], slice):
        return part.reshape(-1, 1)
    return part


def with_part(value: Value, subscripts: list[Subscript], new: Value) -> np.ndarray:
    """A copy, in which the part is replaced. A new part of [] deletes whole rows or columns."""
    whole, part = matrix(value), matrix(new)
    if part.size:
        whole = _grown(whole, subscripts, part)
    rows, columns = _rows_and_columns(whole, subscripts)
    if part.shape == (0, 0) and len(subscripts) == 2:
        if isinstance(subscripts[1], slice):
            return np.delete(whole, rows, axis=0)
        if isinstance(subscripts[0], slice):
            return np.delete(whole, columns, axis=1)
    shape = (len(rows), len(columns))
    if part.size != 1:
        if [length for length in part.shape if length != 1] != [length for length in shape if length != 1]:
            raise UnreadableError("the two sides of = differ in size")
        part = part.reshape(shape)
    changed = whole.astype(np.result_type(whole, part))
    changed[np.ix_(rows, columns)] = part
    return changed


def _grown(whole: np.ndarray, subscripts: list[Subscript], part: np.ndarray) -> np.ndarray:
    """Filled out with zeros, where a subscript lies beyond it. In [], a colon takes the length of the new part."""
    shape = []
    for length, subscript in zip(whole.shape, _two_subscripts(whole, subscripts), strict=True):
        if isinstance(subscript, slice):
            shape.append(part.size if whole.shape == (0, 0) and 1 in part.shape else length)
        else:
            shape.append(max(length, int(_positions(subscript, MAX_CELLS).max(initial=-1)) + 1))
    check_size(math.prod(shape))
    return np.pad(whole, [(0, new - old) for new, old in zip(shape, whole.shape, strict=True)])


def with_cell(cells: list[list[Value]], position: float, new: Value) -> list[list[Value]]:
    """A copy of a list of names, with one of them replaced or one added."""
    flat = [cell for row in cells for cell in row]
    is_list = len(cells) in (1, len(flat))
    if not is_list or position not in range(1, len(flat) + 2) or isinstance(new, list | dict):
        raise UnreadableError("a cell array is changed only as a list of text or numbers, one at a time")
    flat[int(position) - 1 : int(position)] = [new]
    return [[cell] for cell in flat] if len(cells) > 1 else [flat]


def _two_subscripts(whole: np.ndarray, subscripts: list[Subscript]) -> list[Subscript]:
    if len(subscripts) == 1 and whole.size > 1 and 1 in whole.shape:
        return [slice(None), *subscripts] if len(whole) == 1 else [*subscripts, slice(None)]
    if len(subscripts) != 2:
        raise UnreadableError("a matrix needs two subscripts, a row and a column")
    return subscripts


def _rows_and_columns(whole: np.ndarray, subscripts: list[Subscript]) -> tuple[Ints, Ints]:
    subscripts = _two_subscripts(whole, subscripts)
    rows, columns = _positions(subscripts[0], whole.shape[0]), _positions(subscripts[1], whole.shape[1])
    check_size(len(rows) * len(columns))
    return rows, columns


def _positions(subscript: Subscript, length: int) -> Ints:
    if isinstance(subscript, slice):
        return np.arange(length)
    chosen = matrix(subscript).ravel(order="F")
    if chosen.dtype == bool:
        chosen = np.flatnonzero(chosen) + 1
    if not ((chosen >= 1) & (chosen <= length) & (chosen == np.floor(chosen))).all():
        raise UnreadableError(f"a subscript is not a whole number from 1 to {length}")
    return chosen.astype(np.int64) - 1
