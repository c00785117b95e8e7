"""Every component. Reading, saving, solving, auditing and reporting all go by this list."""

from .component import Component
from .emission_cap import EmissionCap
from .energy import EnergyLimits
from .network.ac_branches import AcBranches
from .network.branches import Branches
from .network.islands import Islands
from .network.links import DcLinks
from .network.security import Security
from .ramps import Ramps
from .reserve import Reserve
from .storage.rules import Storage
from .switching.rules import Switching
from .unserved import UnservedLoad

# Where a period fails for several causes, the first in this list that explains it is named.
COMPONENTS: list[type[Component]] = [
    Reserve,
    Security,
    AcBranches,
    Branches,
    Islands,
    DcLinks,
    EnergyLimits,
    Storage,
    Ramps,
    EmissionCap,
    Switching,
    UnservedLoad,
]
