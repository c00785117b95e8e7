"""The terms of the case format, and the tables that every case has. Each component adds its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

REPORT_VERSION = 1
BESIDE_SHEET, BESIDE_HEADERS = "Files beside", ("Sheet", "File", "Rows", "SHA-256")  # of tables too large for a sheet
TOLERATED_LABEL = "Passes only within"  # on the summary of a check that needs its tolerance
# On the summary of a simulation that is too long for its workbook to hold the periods.
DETAIL_LABEL, NO_DETAIL, LAST_PERIOD_LABEL = "Tables by period", "left to --out and --json", "Last period"
LONG_AGO_H = 1e5  # as an initial_h: longer than any minimum time, or any cooling

MAX_FILE_BYTES = 100 * 2**20
MAX_UNPACKED_BYTES = 500 * 2**20
MAX_ROWS = 300_000
MAX_CELLS = 10_000_000
MAX_UNITS = 200_000
MAX_PERIODS = 110_000
MAX_UNIT_PERIODS = 20_000_000
MAX_VALVE_POINTS = 2_000_000
MAX_MW = 1e9
MAX_NUMBER = 1e15
LEAST_SETTING = 1e-15


class Field(NamedTuple):
    name: str
    unit: str
    default: float | None  # for an empty cell; None where a cell may not be empty
    meaning: str
    signed: bool = True
    is_flag: bool = False  # 1 or 0, yes or no
    version: int = 1  # of the format, if later than its table's
    is_text: bool = False  # a name or a word; its column is a tuple, with "" for an empty cell
    choices: tuple[str, ...] = ()  # the only words that it may hold

    def empty_column(self, count: int) -> Any:
        if self.is_text:
            return ("",) * count
        return np.full(count, self.default, bool if self.is_flag else float)

    def is_empty(self, values: Any) -> bool:
        """Whether a column holds only what an empty cell means."""
        if self.default is None:
            return False
        if self.is_text:
            return not any(values)
        return bool((np.isnan(values) if math.isnan(self.default) else np.equal(values, self.default)).all())


def text_field(name: str, meaning: str, *choices: str, optional: bool = False, version: int = 1) -> Field:
    return Field(name, "", math.nan if optional else None, meaning, version=version, is_text=True, choices=choices)


@dataclass(frozen=True)
class TableSpec:
    """A sheet or a CSV file. One named units or settings adds its fields to that table.

    In any other, the field `UNIT` refers to the units. With the field `PERIOD`, the table has a row for each of the
    demand's periods. The fields `FROM` and `TO`, or `ONE_PERIOD`, reach the component as `when`, a `When`.
    """

    name: str
    fields: tuple[Field, ...]
    version: int = 1  # the first format that has it. A case is saved as the earliest that holds all of its data
    needs_commit: bool = False  # a fault in it matters only with commitment
    new_injection: str = ""  # such as "store", if its field `unit` names new ones
    # For a table of periods whose further columns are headed by names, such as those of stores: what their cells hold.
    # It has no other fields. It reaches the component as one `ByPeriod`, or None, under the table's own name.
    by_name: Field | None = None
    unit_columns: tuple[str, ...] = ()  # that later components add to `units`, and its new injections may have too

    @property
    def is_by_period(self) -> bool:
        return PERIOD in self.fields

    @property
    def time_fields(self) -> tuple[Field, ...]:
        """Those that make up `when`."""
        return tuple(field for field in self.fields if field in (FROM, TO, ONE_PERIOD))

    @property
    def data_columns(self) -> list[str]:
        """All but those that say when."""
        return [field.name for field in self.fields if field not in (PERIOD, *self.time_fields)]


def by_name(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in fields}


UNIT = Field("unit", "", None, "The unit's name")
PERIOD = Field("period", "", None, "A number, a timestamp or any other label")
FROM = text_field("from", "Its first period, or a date; by default the schedule's first", optional=True)
TO = text_field("to", "Its last period, or a date; by default the schedule's last", optional=True)
ONE_PERIOD = text_field("period", "The period, or the date, that the row is for; if empty, all", optional=True)
BUS = text_field("bus", "Where it is connected, in a case with `buses` or `branches`", optional=True, version=3)
FUEL_TYPE = text_field("fuel_type", "A label, for totals, colours and `fuel_prices`", optional=True, version=2)
_CURVE = (
    Field("pmin", "MW", None, "Least output"),
    Field("pmax", "MW", None, "Greatest output"),
    Field("cost_const", "$/h", None, "Constant term of the cost"),
    Field("cost_linear", "$/MWh", None, "Coefficient of P"),
    Field("cost_quad", "$/MW²h", None, "Coefficient of P²"),
    Field("valve_amp", "$/h", 0.0, "Height of the valve-point ripple"),
    Field("valve_freq", "rad/MW", 0.0, "Frequency of the valve-point ripple"),
)

CORE_TABLES = {
    "units": by_name(
        UNIT,
        *_CURVE,
        Field("p_prev", "MW", math.nan, "Output before the first period; ramps apply to that period only if given"),
        Field(
            "in_service",
            "",
            1.0,
            "1 or 0 (yes or no). A unit out of service makes nothing and costs nothing",
            is_flag=True,
        ),
        Field("fuel_price", "", 1.0, "Multiplies the whole curve, which is then a heat rate", signed=False),
        Field(
            "cost_om", "$/MWh", 0.0, "Variable operation and maintenance; `fuel_price` does not multiply it", version=2
        ),
        Field("emission_const", "mass/h", 0.0, "Constant term of the emission"),
        Field("emission_linear", "mass/MWh", 0.0, "Coefficient of P"),
        Field("emission_quad", "mass/MW²h", 0.0, "Coefficient of P²"),
        Field("emission_exp_amp", "mass/h", 0.0, "Factor of the exponential term", signed=False),
        Field("emission_exp_rate", "1/MW", 0.0, "Rate of the exponential term"),
        FUEL_TYPE,
        BUS,
    ),
    "demand": by_name(
        PERIOD,
        Field("demand_mw", "MW", None, "Load to be served, without losses"),
        Field("reserve_mw", "MW", 0.0, "Spinning reserve required", signed=False),
        Field("heat_mwth", "MWth", math.nan, "Heat load, for `cogeneration` and `boilers`", signed=False, version=3),
    ),
    "zones": by_name(
        UNIT,
        Field("low", "MW", None, "Lower edge of a prohibited zone; the edge itself is allowed"),
        Field("high", "MW", None, "Upper edge"),
    ),
    "fuels": by_name(
        UNIT,
        Field("fuel", "", None, "The fuel's name"),
        *_CURVE,
    ),
    "settings": by_name(Field("setting", "", None, "The setting's name"), Field("value", "", None, "Its value")),
}
BESIDE_LOAD = ("reserve_mw", "heat_mwth")  # the demand's columns that are no load of power
AVAILABLE = Field("availability", "MW", math.nan, "A unit's upper limit in a period; 0 is off", signed=False)
FUEL_PRICE = Field("fuel_price", "", math.nan, "A unit's fuel price in a period", signed=False)
# Tables with a column for each unit: the first column's header, the format version, and what they hold.
MATRIX_TABLES = {
    "losses": ("unit", 1, "A column and a row per unit (B), then the rows B0 and B00. Loss = PᵀBP + B0·P + B00"),
    "availability": ("period", 1, "A row per period and a column per unit: its upper limit in MW; 0 is off"),
    "minimum": ("period", 2, "A row per period and a column per unit: its lower limit in MW, for must-take output"),
    "fuel_prices": ("period", 2, "A row per period and a column per fuel_type or unit: its fuel_price in that period"),
}
CORE_SETTINGS = by_name(
    Field("name", "", None, "The case's name; by default the file's"),
    Field("source", "", None, "Where the data comes from"),
    Field("currency", "", None, "Shown beside costs; by default $"),
    Field("loss_base_mva", "", None, "The base of a per-unit loss table; 1, or no value, for a table in 1/MW"),
    Field("period_hours", "", None, "The length of a period; by default 1, or the step between timestamps"),
    Field(
        "commit_doubt",
        "",
        None,
        "Written by `eld convert` for start-up data that it could not read; commitment waits until it goes",
        version=2,
    ),
    Field("format_version", "", None, "Written by `eld convert` and `eld template`"),
)
LABEL_SETTINGS = ("name", "source", "currency", "format_version")  # that change no answer
CURVE_FIELDS = tuple(field.name for field in _CURVE)
EMISSION_FIELDS = tuple(name for name in CORE_TABLES["units"] if name.startswith("emission_"))
_TOTAL_ROUNDING = 2e-3


def ends_in_sum(sizes: Sequence[float]) -> bool:
    """Whether the last row of a table could be taken for a total, by this column."""
    return len(sizes) > 2 and math.isclose(sizes[-1], sum(sizes[:-1]), rel_tol=_TOTAL_ROUNDING)
