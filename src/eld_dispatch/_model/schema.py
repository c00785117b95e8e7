"""The case format. These tables drive the reader, the writer, the template and the manual."""

import math
from typing import NamedTuple

FORMAT_VERSION = 1

MAX_UNITS = 200_000
MAX_PERIODS = 110_000
MAX_UNIT_PERIODS = 20_000_000
MAX_VALVE_POINTS = 2_000_000
MAX_MW = 1e9
MAX_NUMBER = 1e15


class Field(NamedTuple):
    name: str
    unit: str
    default: float | None  # for an empty cell; None where a cell may not be empty
    meaning: str
    aliases: str = ""  # other headers, in lower case, without spaces or punctuation
    signed: bool = True


def _table(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in fields}


_UNIT = Field("unit", "", None, "The unit's name")
_PERIOD = Field("period", "", None, "A number, a timestamp or any other label")
_CURVE = (
    Field("pmin", "MW", None, "Least output"),
    Field("pmax", "MW", None, "Greatest output"),
    Field("cost_const", "$/h", None, "Constant term of the cost", "heatconst"),
    Field("cost_linear", "$/MWh", None, "Coefficient of P", "heatlinear"),
    Field("cost_quad", "$/MW²h", None, "Coefficient of P²", "heatquad"),
    Field("valve_amp", "$/h", 0.0, "Height of the valve-point ripple"),
    Field("valve_freq", "rad/MW", 0.0, "Frequency of the valve-point ripple"),
)

TABLES = {
    "units": _table(
        _UNIT,
        *_CURVE,
        Field("p_prev", "MW", math.nan, "Output before the first period; ramps apply to that period only if given"),
        Field("ramp_up", "MW", math.inf, "Greatest rise from one period to the next", signed=False),
        Field("ramp_down", "MW", math.inf, "Greatest fall from one period to the next", signed=False),
        Field("in_service", "", 1.0, "1 or 0 (yes or no). A unit out of service makes nothing and costs nothing"),
        Field("fuel_price", "", 1.0, "Multiplies the whole curve, which is then a heat rate", signed=False),
        Field("reserve_max", "MW", math.inf, "Most spinning reserve that the unit may hold", signed=False),
        Field("emission_const", "mass/h", 0.0, "Constant term of the emission"),
        Field("emission_linear", "mass/MWh", 0.0, "Coefficient of P"),
        Field("emission_quad", "mass/MW²h", 0.0, "Coefficient of P²"),
        Field("emission_exp_amp", "mass/h", 0.0, "Factor of the exponential term", signed=False),
        Field("emission_exp_rate", "1/MW", 0.0, "Rate of the exponential term"),
    ),
    "demand": _table(
        _PERIOD,
        Field("demand_mw", "MW", None, "Load to be served, without losses"),
        Field("reserve_mw", "MW", 0.0, "Spinning reserve required", signed=False),
    ),
    "zones": _table(
        _UNIT,
        Field("low", "MW", None, "Lower edge of a prohibited zone; the edge itself is allowed"),
        Field("high", "MW", None, "Upper edge"),
    ),
    "fuels": _table(_UNIT, Field("fuel", "", None, "The fuel's name"), *_CURVE),
    "settings": _table(Field("setting", "", None, "The setting's name"), Field("value", "", None, "Its value")),
}
AVAILABLE = Field("availability", "MW", math.nan, "A unit's upper limit in a period; 0 is off", signed=False)
TABLE_NAMES = ("units", "demand", "losses", "zones", "fuels", "availability", "settings")

SETTINGS = {
    "name": "The case's name; by default the file's",
    "source": "Where the data comes from",
    "currency": "Shown beside costs; by default $",
    "loss_base_mva": "The base of a per-unit loss table; 1, or no value, for a table in 1/MW",
    "period_hours": "The length of a period; by default 1, or the step between timestamps",
    "format_version": "Written by `eld convert`",
}
CURVE_FIELDS = tuple(field.name for field in _CURVE)
EMISSION_FIELDS = tuple(name for name in TABLES["units"] if name.startswith("emission_"))
