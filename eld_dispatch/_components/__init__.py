"""The rules of a case beyond each unit's range and each period's balance. `component.py` says what each provides."""

# The names that most modules above this layer use.
# ruff: noqa: F401
from .component import Component, Miss
from .emission_cap import EmissionCap
from .energy import EnergyLimits
from .heat.rules import Heat
from .limits.rules import Limits
from .ramps import Ramps
from .reserve import Reserve
from .reserve_products.rules import ReserveProducts
from .storage.rules import Storage
from .switching.rules import Switching, commits
from .unserved import UnservedLoad
