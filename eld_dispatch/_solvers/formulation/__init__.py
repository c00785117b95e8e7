"""Dispatch as a program, with a module for each family of constraints."""

from .ac_branches import AcBranches
from .branches import Branches
from .coupling import Coupling
from .emission_cap import EmissionCap
from .energy import EnergyLimits
from .islands import Islands
from .links import Transfers
from .ramps import Ramps
from .reserve import Reserve
from .security import Security
from .storage import Stores

# Where a period fails for several causes, the first in this list that explains it is named.
COUPLINGS: tuple[type[Coupling], ...] = (
    Reserve,
    Security,
    AcBranches,
    Branches,
    Islands,
    Transfers,
    EnergyLimits,
    Stores,
    Ramps,
    EmissionCap,
)
