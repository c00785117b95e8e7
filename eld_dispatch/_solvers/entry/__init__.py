"""The three ways into the solvers."""

from .checking import check_given
from .converting import without_network
from .solving import solve_system

__all__ = ["check_given", "solve_system", "without_network"]
