"""Cases, cost and loss formulas, the audit and results. Frozen values, no I/O."""

# The names that most modules above this layer use.
# ruff: noqa: F401
from .ac_grid import AcGrid
from .audit import VIOLATED_ABOVE_MW, Audit, Constraints, at_least, at_most
from .circuit import Circuit
from .comparison import ComparisonOutcome, Entrant
from .errors import CaseError
from .given import GivenSchedule, Tolerance
from .network import Network
from .options import Options, Progress
from .parts import TOLERANCE_MW, Bools, ByPeriod, Demand, Floats, Ints, Kind, Origin, PeriodTerms, Units, When
from .schedule import Schedule, before
from .schema import Field, TableSpec
from .sections import NO_ROWS, Columns, PeriodGrid, Section
from .solution import ROUNDING_GAP, Prices, Solution, Stage
from .study import Point, StudyOutcome
from .system import System
from .text import counted, listed, mw, nearest
