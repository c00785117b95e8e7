"""The α of αBB: how much curvature makes the losses convex, or concave."""

import numpy as np

from .._model import Floats
from .._program import Fleet

TO_CONVEX, TO_CONCAVE = range(2)

_EIGENVALUE_ROUNDING = 1e-14  # of B's largest row sum

# At these sizes a blocked Cholesky starts threads that gain little, and on a busy machine cost a hundred times more.
_UNBLOCKED_SIZES = range(64, 600)


def are_positive_definite(matrices: Floats) -> bool:
    """Whether Cholesky's method can factorise each of them."""
    if matrices.shape[1] in _UNBLOCKED_SIZES:
        from scipy.linalg.lapack import dpstf2

        return all(dpstf2(matrix, tol=0.0)[-1] == 0 for matrix in matrices)
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return False
    return True


def loss_alphas(fleet: Fleet) -> Floats:
    """By loss matrix, direction and unit: α with B + diag(α) positive semidefinite, then with B − diag(α) negative.

    The first comes from B's least eigenvalue, and the second from Gershgorin's row sums.
    """
    alpha = np.zeros((len(fleet.b), 2, fleet.shape[1]))
    if not fleet.has_losses:
        return alpha
    row_sums = np.abs(fleet.b).sum(axis=2)
    rounding = _EIGENVALUE_ROUNDING * row_sums.max(axis=1) + np.finfo(float).tiny
    if are_positive_definite(fleet.b + rounding[:, None, None] * np.eye(fleet.shape[1])):
        deficit = 2 * rounding  # the usual case, and far quicker to show
    else:
        deficit = np.maximum(rounding - np.linalg.eigvalsh(fleet.b)[:, 0], 0)
    alpha[:, TO_CONVEX] = np.where(row_sums > 0, deficit[:, None], 0.0)
    alpha[:, TO_CONCAVE] = row_sums
    return alpha
