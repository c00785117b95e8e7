"""Linear, mixed-integer and quadratic programs, the `Model` that components write their rows into, and the clock."""

# The names that most modules above this layer use.
# ruff: noqa: F401
from .answer import Answer
from .clock import Clock
from .expressions import Expression, Linear, Variables
from .fleet import Fleet, for_kernels
from .model import BALANCE, GivingWay, Model
from .problem import Problem
from .program import Program
