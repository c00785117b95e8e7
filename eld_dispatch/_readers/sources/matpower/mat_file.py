"""A .mat file → the fields of its case."""

import io
import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from ...._model.errors import CaseError
from ...._model.matpower import Value
from ...._model.schema import MAX_CELLS
from ...._model.text import listed
from .case import Fields, Places


def read_mat_file(data: bytes, where: str) -> tuple[Fields, Places]:
    if data.startswith((b"MATLAB 7.3", b"# Created by Octave")):
        raise CaseError(
            f"{where}: this kind of .mat file is not read; save it again with save('case.mat', 'mpc', '-v7')"
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            saved = loadmat(io.BytesIO(data))
        variables = {name: _value(value) for name, value in saved.items() if not name.startswith("__")}
    except Exception as error:  # scipy reports a damaged file in many ways
        raise CaseError(f"{where}: not a .mat file that can be read ({error})") from None
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if "mpc" in cases:
        return cases["mpc"], Places(where)
    if len(cases) > 1:
        raise CaseError(f"{where}: it holds several cases ({listed(cases)}); save the one to solve as mpc")
    return next(iter(cases.values()), variables), Places(where)


def _value(saved: Any) -> Value | None:
    """None for what a case has no use for, such as a function handle."""
    if sparse.issparse(saved):
        return _value(saved.toarray()) if saved.shape[0] * saved.shape[1] <= MAX_CELLS else None
    if type(saved) is not np.ndarray:
        return None
    if saved.dtype.names:
        return {name: _value(saved[name].item()) for name in saved.dtype.names} if saved.size == 1 else None
    if saved.dtype.kind == "U":
        lines = saved.ravel().tolist()
        return [[line.rstrip()] for line in lines] if len(lines) > 1 else "".join(lines)
    if saved.ndim != 2:
        return None
    if saved.dtype.kind == "O":
        return [[_value(cell) for cell in row] for row in saved]
    if saved.dtype.kind == "c" and saved.imag.any():
        return None
    return np.asarray(saved.real, float)
