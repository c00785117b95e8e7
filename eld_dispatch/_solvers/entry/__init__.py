"""The three ways into the solvers."""

from .checking import check_outputs
from .converting import without_network
from .solving import solve_system

__all__ = ["check_outputs", "solve_system", "without_network"]
