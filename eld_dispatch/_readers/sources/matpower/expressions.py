"""The value of a MATLAB expression, worked out while it is parsed."""

from typing import Any

import numpy as np

from ...._model.matpower import Value
from . import operations
from .housekeeping import Unknown
from .operations import Subscript, binary, matrix, scalar, side_by_side
from .tokens import END_OF_FILE, Tokens, UnreadableError

# Binary operators, from the loosest to the tightest. Signs and powers bind tighter still.
_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)


class Evaluator:
    """`in_row` is true directly inside [ ] or { }, where a space can part two elements. `end` is that word's value."""

    def __init__(self, tokens: Tokens, variables: dict[str, Any], in_row: bool = False, end: int | None = None) -> None:
        self._tokens, self._variables, self._in_row, self._end = tokens, variables, in_row, end
        self.row_lines: list[int] = []  # the line of each row of the last matrix that was written out

    def value(self, level: int = 0) -> Value:
        if level == len(_LEVELS):
            return self._signed()
        left = self.value(level + 1)
        if _LEVELS[level] == (":",):
            return self._range(left, level)
        while self._tokens.peek().text in _LEVELS[level] and not self._starts_element():
            symbol = self._tokens.take().text
            left = binary(symbol, left, self.value(level + 1))
        return left

    def subscripts(self, indexed: Value | None) -> list[Subscript]:
        """What stands in round brackets after a matrix, or after a function if `indexed` is None."""
        tokens = self._tokens
        tokens.expect("(")
        found: list[Subscript] = []
        while not found or tokens.accept(","):
            end = self._end if indexed is None else self._last_position(matrix(indexed), len(found))
            found.append(slice(None) if tokens.accept(":") else Evaluator(tokens, self._variables, end=end).value())
        tokens.expect(")")
        return found

    def _last_position(self, indexed: np.ndarray, axis: int) -> int | None:
        """What `end` means in this subscript. In a row's first, it depends on whether a second follows."""
        if axis == 0 and len(indexed) == 1 and not self._has_further_subscript():
            return indexed.size
        return int(indexed.shape[axis]) if axis < 2 else None

    def _has_further_subscript(self) -> bool:
        tokens, brackets = self._tokens, 0
        start = tokens.mark()
        while (word := tokens.take().text) != END_OF_FILE and (brackets or word not in (",", ")")):
            brackets += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
        tokens.go_back(start)
        return word == ","

    def _starts_element(self) -> bool:
        """[1 -2] has two elements, but [1 - 2] and [1-2] have one."""
        token = self._tokens.peek()
        if not (self._in_row and token.after_space):
            return False
        return token.text == "(" or (token.text in ("+", "-") and not token.before_space)

    def _range(self, start: Value, level: int) -> Value:
        if not self._tokens.accept(":"):
            return start
        step, stop = 1.0, scalar(self.value(level + 1))
        if self._tokens.accept(":"):
            step, stop = stop, scalar(self.value(level + 1))
        return operations.whole_range(scalar(start), step, stop)

    def _signed(self, is_exponent: bool = False) -> Value:
        if self._tokens.accept("-"):
            return -matrix(self._signed(is_exponent)).astype(float)
        if self._tokens.accept("+"):
            return matrix(self._signed(is_exponent)).astype(float)
        if self._tokens.accept("~"):
            return np.asarray(matrix(self._signed(is_exponent)) == 0)
        return self._operand() if is_exponent else self._power()

    def _power(self) -> Value:
        value = self._operand()
        while self._tokens.peek().text in ("^", ".^", "'", ".'"):
            symbol = self._tokens.take().text
            if symbol.endswith("^"):
                value = binary(symbol, value, self._signed(is_exponent=True))
            elif isinstance(value, list):
                value = [list(column) for column in zip(*value, strict=True)]
            else:
                value = matrix(value).T
        return value

    def _operand(self) -> Value:
        tokens = self._tokens
        kind = tokens.peek().kind
        if kind == "number":
            return np.array([[float(tokens.take().text.lower().replace("d", "e"))]])
        if kind == "text":
            text = tokens.take().text
            return text[1:-1].replace(text[0] * 2, text[0])
        if kind == "name":
            return self._named(tokens.take().text)
        if tokens.accept("["):
            return self._matrix()
        if tokens.accept("{"):
            return self._cells()
        tokens.expect("(")
        value = Evaluator(tokens, self._variables, end=self._end).value()
        tokens.expect(")")
        return value

    def _named(self, name: str) -> Value:
        if name in self._variables:
            if isinstance(unknown := self._variables[name], Unknown):
                raise UnreadableError(f"{name[:40]} comes from line {unknown.line}, where {unknown.cause}")
            value: Value = self._variables[name]
            while self._tokens.accept("."):
                field = self._tokens.name()
                if not isinstance(value, dict) or field not in value:
                    raise UnreadableError(f"the field {field} has not been set")
                value = value[field]
            if self._tokens.peek().text == "(" and not self._starts_element():
                return operations.part_of(value, self.subscripts(value))
            return value
        if name == "end" and self._end is not None:
            return np.array([[float(self._end)]])
        if name in operations.CONSTANTS:
            return np.array([[operations.CONSTANTS[name]]])
        if name == "struct":
            if self._tokens.accept("("):
                self._tokens.expect(")")
            return {}
        if name in operations.FUNCTIONS:
            return operations.call(name, self.subscripts(None))
        raise UnreadableError(f"{name[:40]} is neither a variable that has been set nor a function that is worked out")

    def _matrix(self) -> Value:
        tokens = self._tokens
        rows: list[Any] = []
        lines: list[int] = []
        while True:
            line = tokens.line
            if (plain := tokens.plain_row()) is not None:
                new_rows: Any = [plain] if plain else []
            elif tokens.accept("]"):
                break
            else:
                new_rows = side_by_side([matrix(element) for element in self._row("]")])
            if not len(new_rows):
                continue
            if rows and len(new_rows[0]) != len(rows[0]):
                tokens.line = line
                raise UnreadableError(f"this row has {len(new_rows[0])} numbers, and those above have {len(rows[0])}")
            rows.extend(new_rows)
            lines += [line] * len(new_rows)
            operations.check_size(len(rows) * len(rows[0]))
        self.row_lines = lines
        return np.array(rows) if rows else np.zeros((0, 0))

    def _cells(self) -> Value:
        rows: list[list[Value]] = []
        while not self._tokens.accept("}"):
            row = self._row("}")
            if any(isinstance(cell, list | dict) for cell in row):
                raise UnreadableError("a cell array may hold only text and numbers")
            if row and rows and len(row) != len(rows[0]):
                raise UnreadableError("the rows of this cell array differ in length")
            if row:
                rows.append(row)
        return rows

    def _row(self, closing: str) -> list[Value]:
        tokens = self._tokens
        element = Evaluator(tokens, self._variables, in_row=True, end=self._end)
        elements = []
        while tokens.peek().text != closing and not tokens.accept(";", "\n"):
            elements.append(element.value())
            following = tokens.peek()
            if not (tokens.accept(",") or following.after_space or following.text in (closing, ";", "\n")):
                raise tokens.unexpected()
        return elements
