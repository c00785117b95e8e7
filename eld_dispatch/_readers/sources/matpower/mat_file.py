"""A .mat file → the fields of its case.

The format is level 5, which MATLAB's -v6 and -v7 write: nested elements, each with a type and a length. It is read
here because one damaged byte can make scipy's `loadmat` crash the interpreter.
"""

import math
import zlib
from collections.abc import Iterator

import numpy as np

from ...._model import CaseError, listed
from ...._model.matpower import Value
from ...._model.schema import MAX_CELLS, MAX_UNPACKED_BYTES
from .case import Fields, Places

Element = tuple[int, memoryview]  # its type and its content

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # by the end of the header
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {17: "u2", 18: "u4"}
_ARRAY, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _SPARSE = 1, 2, 4, 5  # classes of array
_NUMERIC = range(6, 16)
_IS_COMPLEX = 0x800


def read_mat_file(data: bytes, where: str) -> tuple[Fields, Places]:
    order = _BYTE_ORDERS.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        raise CaseError(
            f"{where}: not a .mat file of version 6 or 7; save the case with save('case.mat', 'mpc', '-v7')"
        )
    try:
        variables = dict(_Reader(order).variables(memoryview(data)[_HEADER_BYTES:]))
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError, zlib.error):
        raise CaseError(f"{where}: the .mat file is damaged or too large; save the case again, by itself") from None
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if "mpc" in cases:
        return cases["mpc"], Places(where)
    if len(cases) > 1:
        raise CaseError(f"{where}: it holds several cases ({listed(map(repr, cases))}); save the one to solve as mpc")
    return next(iter(cases.values()), variables), Places(where)


class _Reader:
    def __init__(self, byte_order: str) -> None:
        self._order = byte_order
        self._bytes_left = MAX_UNPACKED_BYTES

    def variables(self, data: memoryview) -> Iterator[tuple[str, Value | None]]:
        for kind, content in self._elements(data):
            if kind != _COMPRESSED:
                yield self._array((kind, content))
                continue
            stream = zlib.decompressobj()
            unpacked = stream.decompress(content, self._bytes_left + 1)
            self._spend(len(unpacked))
            if not stream.eof:
                raise ValueError("cut short")
            yield from map(self._array, self._elements(memoryview(unpacked)))

    def _spend(self, count: int) -> None:
        self._bytes_left -= count
        if self._bytes_left < 0:
            raise ValueError("too large")

    def _elements(self, data: memoryview) -> Iterator[Element]:
        while data:
            kind, length = np.frombuffer(data[:8], f"{self._order}u4").tolist()
            start, end = 8, 8 + length + (0 if kind == _COMPRESSED else -length % 8)
            if kind >> 16:  # up to four bytes share a word with their length
                kind, length, start, end = kind & 0xFFFF, kind >> 16, 4, 8
            if not kind or start + length > min(end, len(data)):
                raise ValueError("cut short")
            yield kind, data[start : start + length]
            data = data[end:]

    def _numbers(self, element: Element) -> np.ndarray:
        kind, content = element
        return np.frombuffer(content, self._order + (_NUMBER_TYPES | _TEXT_TYPES)[kind])

    def _array(self, element: Element) -> tuple[str, Value | None]:
        """Its name and value. The value is None for what a case has no use for, such as a function handle."""
        if element[0] != _ARRAY:
            raise ValueError("not an array")
        if not element[1]:
            return "", np.zeros((0, 0))
        flags, dimensions, name, *parts = self._elements(element[1])
        flag_word = int(self._numbers(flags)[0])
        kind = flag_word & 0xFF
        if kind not in (_CELL, _STRUCT, _CHAR, _SPARSE, *_NUMERIC):
            return "", None
        shape = [int(length) for length in self._numbers(dimensions)]
        is_usable = len(shape) == 2 and 0 <= min(shape) <= max(*shape, math.prod(shape)) <= MAX_CELLS
        if flag_word & _IS_COMPLEX and self._numbers(parts[-1]).any():
            is_usable = False
        return bytes(name[1]).decode("latin-1"), self._value(kind, shape, parts) if is_usable else None

    def _value(self, kind: int, shape: list[int], parts: list[Element]) -> Value | None:
        rows, columns = shape
        self._spend(8 * max(rows, rows * columns))
        if kind == _STRUCT:
            return self._struct(parts) if rows == columns == 1 else None
        if kind == _CELL:
            cells = [self._array(part)[1] for part in parts]
            return [[cells[column * rows + row] for column in range(columns)] for row in range(rows if columns else 0)]
        if kind == _CHAR:
            text = self._text(parts[0])
            if text and rows > len(text):
                raise ValueError("cut short")
            return text if rows <= 1 or not text else [[text[row::rows].rstrip()] for row in range(rows)]
        if kind == _SPARSE:
            row_of, column_starts, values = map(self._numbers, parts[:3])
            column_of = np.searchsorted(column_starts, np.arange(len(values))[: column_starts[-1]], "right") - 1
            matrix = np.zeros(shape)
            matrix[row_of[: len(column_of)], column_of] = values[: len(column_of)]
            return matrix
        return self._numbers(parts[0]).astype(float).reshape(shape, order="F")

    def _struct(self, parts: list[Element]) -> Fields:
        name_length, (_, padded), *values = parts
        step = int(self._numbers(name_length)[0])
        names = [bytes(padded[start : start + step]).partition(b"\0")[0] for start in range(0, len(padded), step)]
        return {name.decode("latin-1"): self._array(value)[1] for name, value in zip(names, values, strict=True)}

    def _text(self, element: Element) -> str:
        if element[0] == _UTF8:
            return bytes(element[1]).decode(errors="replace")
        code_units = "".join(map(chr, self._numbers(element).tolist()))
        return code_units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
