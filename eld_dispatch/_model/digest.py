"""A short text that stands for a value's whole content."""

import hashlib
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def content_digest(value: Any) -> str:
    """Of arrays, plain values, and dataclasses and tuples of them. Anything else counts for nothing."""
    digest = hashlib.sha256()

    def add(own: Any) -> None:
        if isinstance(own, np.ndarray):
            digest.update(repr(own.tolist()).encode() if own.dtype == object else np.ascontiguousarray(own).tobytes())
        elif is_dataclass(own):
            add(tuple(getattr(own, item.name) for item in fields(own) if item.compare))
        elif isinstance(own, tuple):
            for part in own:
                add(part)
        elif own is None or isinstance(own, str | int | float):
            digest.update(ascii(own).encode())

    add(value)
    return digest.hexdigest()
