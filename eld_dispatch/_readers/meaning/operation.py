"""The columns of a units table that say how a unit starts, stops and uses its energy."""

from ..._model.schema import OPERATION_FIELDS
from ..cells import Column, key
from .reading import Reading


def read_operation(reading: Reading) -> dict[str, Column]:
    fields = {}
    for pair in reading.columns:
        header = pair[0]
        for name in OPERATION_FIELDS:
            if header.role == name or (key(header.text) == key(name) and not header.is_by_option):
                fields[name] = reading.take(pair, name)
    return fields
