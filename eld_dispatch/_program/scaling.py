"""Solvers' tolerances are absolute, so every program reaches them at the same size, whatever its units."""

import numpy as np
from scipy import sparse

from .._model import Floats

ROW_SIZE = 128.0  # of a row's largest term, when each variable runs to about 1
_TYPICAL_COST = 1024.0  # of the middle variable's term in the objective
_LARGEST_COST = 2.0**26


def _power_of_two(size: Floats) -> Floats:
    """The nearest one, so that scaling loses no digit. 1 for a size of 0."""
    return np.exp2(np.round(np.log2(np.where(size > 0, size, 1.0))))


def column_scales(size: Floats) -> Floats:
    """A variable is this times the solver's."""
    return _power_of_two(size)


def row_scales(matrix: sparse.csr_array, column_scale: Floats) -> Floats:
    """A row is this times the solver's."""
    largest = np.zeros(matrix.shape[0])
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        terms = np.abs(matrix.data) * column_scale[matrix.indices]
        largest[filled] = np.maximum.reduceat(terms, matrix.indptr[:-1][filled])
    return _power_of_two(largest / ROW_SIZE)


def cost_scale(terms: Floats) -> float:
    """The objective is this times the solver's, given how large each of its terms can get."""
    terms = np.abs(terms[terms != 0])
    if not len(terms):
        return 1.0
    return float(_power_of_two(np.maximum(np.median(terms) / _TYPICAL_COST, terms.max() / _LARGEST_COST)))


def scaled(matrix: sparse.csr_array, row_factor: Floats, column_factor: Floats) -> sparse.csr_array:
    factors = np.repeat(row_factor, np.diff(matrix.indptr)) * column_factor[matrix.indices]
    return sparse.csr_array((matrix.data * factors, matrix.indices, matrix.indptr), matrix.shape)
