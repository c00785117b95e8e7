"""The three ways into the solvers."""

from .checking import check_given
from .solving import solve_system, without_network

__all__ = ["check_given", "solve_system", "without_network"]
