"""Every component, and the case format that they make up. Reading, saving, solving, auditing and reporting go by it."""

from .._model.schema import CORE_SETTINGS, CORE_TABLES, MATRIX_TABLES, Field, TableSpec
from .component import Component
from .emission_cap import EmissionCap
from .energy import EnergyLimits
from .events import Events
from .groups import Groups
from .heat.rules import Heat
from .limits.rules import Limits
from .markets import Markets
from .network.ac_branches import AcBranches
from .network.branches import Branches
from .network.cover import OutageCover
from .network.islands import Islands
from .network.line_costs import LineCosts
from .network.links import DcLinks
from .network.security import Security
from .network.tables import BusesAndBranches
from .ramps import Ramps
from .reserve import Reserve
from .reserve_products.rules import ReserveProducts
from .storage.rules import Storage
from .switching.rules import Switching
from .unserved import UnservedLoad

# Where a period fails for several causes, the first in this list that explains it is named.
COMPONENTS: list[type[Component]] = [
    ReserveProducts,
    Reserve,
    OutageCover,
    Security,
    AcBranches,
    Branches,
    Islands,
    DcLinks,
    Limits,
    LineCosts,
    Heat,
    EnergyLimits,
    Storage,
    Ramps,
    EmissionCap,
    Switching,
    Markets,
    Events,
    Groups,
    BusesAndBranches,
    UnservedLoad,
]


def component_tables() -> list[TableSpec]:
    return [spec for component in COMPONENTS for spec in component.tables]


def table_fields() -> dict[str, dict[str, Field]]:
    """By table and column, but for the matrices."""
    tables = {name: dict(fields) for name, fields in CORE_TABLES.items()}
    for spec in component_tables():
        if spec.name != "settings" and not spec.by_name:
            tables.setdefault(spec.name, {}).update(_versioned(spec))
    for spec in component_tables():
        for name in spec.unit_columns:
            tables[spec.name][name] = tables["units"][name]._replace(version=spec.version)
    return tables


def setting_fields() -> dict[str, Field]:
    settings = dict(CORE_SETTINGS)
    for spec in component_tables():
        if spec.name == "settings":
            settings |= _versioned(spec)
    return settings


def own_tables() -> dict[str, TableSpec]:
    """The tables that one component has to itself."""
    return {spec.name: spec for spec in component_tables() if spec.name not in CORE_TABLES}


def matrix_tables() -> dict[str, tuple[str, int, str]]:
    """Those with a column for each unit or other name, as `MATRIX_TABLES` describes them."""
    own = {spec.name: ("period", spec.version, spec.by_name.meaning) for spec in component_tables() if spec.by_name}
    return MATRIX_TABLES | own


def table_names() -> list[str]:
    return [*table_fields(), *matrix_tables()]


def newest_version() -> int:
    return max(field.version for spec in component_tables() for field in _versioned(spec).values())


def _versioned(spec: TableSpec) -> dict[str, Field]:
    return {field.name: field._replace(version=max(field.version, spec.version)) for field in spec.fields}


# For the patterns by which the headers of other people's tables are guessed.
TABLES = table_fields()
COMMITMENT_FIELDS = tuple(
    field.name for spec in component_tables() if spec.name == "units" and spec.needs_commit for field in spec.fields
)
OPERATION_FIELDS = ("fuel_type", "energy_max_mwh", *COMMITMENT_FIELDS)
