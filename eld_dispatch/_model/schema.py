"""The case format. These tables drive the reader, the writer, the template and the manual."""

import math
from typing import NamedTuple

FORMAT_VERSION = 2
REPORT_VERSION = 1
# The columns of `units` that count only with commitment.
COMMITMENT_FIELDS = (
    *("startup_cost", "shutdown_cost", "min_up_h", "min_down_h"),
    *("initial_h", "startup_limit", "shutdown_limit", "must_run"),
)
OPERATION_FIELDS = ("fuel_type", "energy_max_mwh", *COMMITMENT_FIELDS)
# A case is saved as version 1 unless it has one of these, which a release that knows no later one would drop.
VERSION_2_COLUMNS = ("cost_om", *OPERATION_FIELDS)
VERSION_2_TABLES = ("startups", "storage", "minimum", "fuel_prices")
VERSION_2_SETTINGS = ("commit", "unserved_price", "reserve_within_ramps", "commit_doubt")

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


class Field(NamedTuple):
    name: str
    unit: str
    default: float | None  # for an empty cell; None where a cell may not be empty
    meaning: str
    aliases: str = ""  # other headers, without case, spaces or punctuation; those after ">" yield to those before
    signed: bool = True


def _table(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in fields}


# Words that may stand around an alias, by the kind of field.
FILLERS = {
    "power": "p|g|i|power|output|generation|generator|gen|unit|limits?|bound|level|active|real|net|rate|mw|value",
    "cost": "costs?|coefficients?|coeff?s?|coef|fuel|gen|generation|generator|parameters?|term|heat|curve",
    "label": "name|u?id|number|no|nr|num|label|index|thermal|generating",
}
_EMISSION = "(?:emissions?|co2|nox|so2)"
_CHARGE, _DISCHARGE = "(?:charge|charging)", "(?:discharge|discharging)"
_MOST, _POWER = "(?:max|maximum|pmax)?", "(?:power|rate)?(?:max|limit)?"
_LEVEL, _EFFICIENCY = "(?:energy|level|soc|stateofcharge|e)", "(?:efficiency|eff|eta)"

_UNIT = Field(
    "unit",
    "",
    None,
    "The unit's name",
    "unit name generator gen > units generators plant station id no nr number index sno srno slno i "
    "uid duid resource asset assettag unid unidad unidade einheit anlage kraftwerk block bus element",
)
_PERIOD = Field(
    "period",
    "",
    None,
    "A number, a timestamp or any other label",
    "period hour hr time timestamp datetime date day interval snapshot step t h he settlementdate "
    "hourending hourbeginning timeutc zeit stunde hora",
)
_CURVE = (
    Field(
        "pmin",
        "MW",
        None,
        "Least output",
        "(?:min|minimum|lower|low|lb)(?:capacity|cap|stable|load|stableload)? pmin msg msl lsl partloadmin "
        "(?:eco|economic|technical)min(?:imum)? mindispatch",
    ),
    Field(
        "pmax",
        "MW",
        None,
        "Greatest output",
        "(?:max|maximum|upper|high|ub)(?:capacity|cap|load)? hsl (?:eco|economic)max(?:imum)? > "
        "(?:rated|installed|nameplate|existing)?(?:capacity|cap) rating rated nom nominal",
    ),
    Field(
        "cost_const",
        "$/h",
        None,
        "Constant term of the cost",
        "const constant fixed noload(?:heat)?(?:rate|input)? "
        "nlc (?:base|standby|idle)cost zero(?:th)?order "
        "intercept cp0 cost0 afixed heatratebase baseheat(?:rate|input)?",
    ),
    Field(
        "cost_linear",
        "$/MWh",
        None,
        "Coefficient of P",
        "linear lin cp1 cost1 blinear firstorder > "
        "(?:shortrun)?marginal srmc mc (?:total)?variable varcost (?:average)?incremental cost "
        "(?:offer|bid)?price (?:incremental|average|avg|fullload)?(?:net)?heatrate "
        "(?:incremental|average|avg|fullload|net)hr",
    ),
    Field("cost_quad", "$/MW²h", None, "Coefficient of P²", "quad quadratic squared? cp2 cost2 cquadratic secondorder"),
    Field(
        "valve_amp",
        "$/h",
        0.0,
        "Height of the valve-point ripple",
        "(?:valve|valvepoint|vpe|ripple)(?:amp|amplitude|e)",
    ),
    Field(
        "valve_freq",
        "rad/MW",
        0.0,
        "Frequency of the valve-point ripple",
        "(?:valve|valvepoint|vpe|ripple)(?:freq|frequency)",
    ),
)

TABLES = {
    "units": _table(
        _UNIT,
        *_CURVE,
        Field(
            "p_prev",
            "MW",
            math.nan,
            "Output before the first period; ramps apply to that period only if given",
            "prev previous initial init p0 po pi0 pg0",
        ),
        Field(
            "ramp_up",
            "MW",
            math.inf,
            "Greatest rise from one period to the next",
            "(?:max)?ramp(?:rate|limit)?up upramp ur ru",
            signed=False,
        ),
        Field(
            "ramp_down",
            "MW",
            math.inf,
            "Greatest fall from one period to the next",
            "(?:max)?ramp(?:rate|limit)?(?:down|dn) downramp dr rd",
            signed=False,
        ),
        Field(
            "in_service",
            "",
            1.0,
            "1 or 0 (yes or no). A unit out of service makes nothing and costs nothing",
            "inservice > (?:unit|operating|operational|service)?status onoff genstatus online committed available",
        ),
        Field(
            "fuel_price",
            "",
            1.0,
            "Multiplies the whole curve, which is then a heat rate",
            "fuelprice > fuelcost (?:delivered(?:fuel)?|gas)price (?:price|cost)offuel deliveredfuelcost",
            signed=False,
        ),
        Field(
            "cost_om",
            "$/MWh",
            0.0,
            "Variable operation and maintenance; `fuel_price` does not multiply it",
            "(?:nonfuel)?(?:var|variable|v)(?:om|oandm|opex|operati(?:ons?|ng)(?:and)?maintenance)(?:charge)? "
            "nonfuel(?:variable)? othervariable > (?:running)?(?:om|oandm)",
        ),
        Field(
            "reserve_max",
            "MW",
            math.inf,
            "Most spinning reserve that the unit may hold",
            "maxreserve reservemax",
            signed=False,
        ),
        Field("emission_const", "mass/h", 0.0, "Constant term of the emission", f"{_EMISSION}const(?:ant)?"),
        Field("emission_linear", "mass/MWh", 0.0, "Coefficient of P", f"{_EMISSION}linear"),
        Field("emission_quad", "mass/MW²h", 0.0, "Coefficient of P²", f"{_EMISSION}quad(?:ratic)?"),
        Field("emission_exp_amp", "mass/h", 0.0, "Factor of the exponential term", signed=False),
        Field("emission_exp_rate", "1/MW", 0.0, "Rate of the exponential term"),
        Field("fuel_type", "", math.nan, "A label, for totals, colours and `fuel_prices`"),
        Field("energy_max_mwh", "MWh", math.inf, "Most energy over all periods, as of a reservoir", signed=False),
        Field("startup_cost", "$", 0.0, "Each start; `fuel_price` does not multiply it", signed=False),
        Field("shutdown_cost", "$", 0.0, "Each stop; `fuel_price` does not multiply it", signed=False),
        Field("min_up_h", "h", 0.0, "A run lasts at least this long, unless the schedule ends first", signed=False),
        Field("min_down_h", "h", 0.0, "A rest lasts at least this long, unless the schedule ends first", signed=False),
        Field("initial_h", "h", math.nan, "Hours on (+) or off (−) before the first period; if empty, either"),
        Field("startup_limit", "MW", math.inf, "Greatest output in the first period of a run", signed=False),
        Field("shutdown_limit", "MW", math.inf, "Greatest output in the last period before a stop", signed=False),
        Field("must_run", "", 0.0, "1 or 0 (yes or no). With 1 the unit is on whenever it is available"),
    ),
    "demand": _table(
        _PERIOD,
        Field(
            "demand_mw",
            "MW",
            None,
            "Load to be served, without losses",
            "(?:total|system|hourly|forecast)*(?:demand|load|loaddemand|powerdemand)(?:forecast|pd)? pd > "
            "last bedarf carga demanda",
        ),
        Field(
            "reserve_mw",
            "MW",
            0.0,
            "Spinning reserve required",
            "(?:spinning|required)?reserve(?:requirement)?",
            signed=False,
        ),
    ),
    "zones": _table(
        _UNIT,
        Field("low", "MW", None, "Lower edge of a prohibited zone; the edge itself is allowed"),
        Field("high", "MW", None, "Upper edge"),
    ),
    "fuels": _table(
        _UNIT,
        Field(
            "fuel",
            "",
            None,
            "The fuel's name",
            "(?:primary|main)?fuel(?:type|source)? > energysource carrier segment",
        ),
        *_CURVE,
    ),
    "startups": _table(
        _UNIT,
        Field("off_h", "h", None, "For a start after at least this long off; the greatest such applies", signed=False),
        Field("cost", "$", None, "What that start costs, instead of `startup_cost`", signed=False),
    ),
    "storage": _table(
        _UNIT,
        Field("charge_max", "MW", None, "Greatest power taken in", f"{_MOST}{_CHARGE}{_POWER}", signed=False),
        Field("discharge_max", "MW", None, "Greatest power given out", f"{_MOST}{_DISCHARGE}{_POWER}", signed=False),
        Field(
            "energy_max_mwh",
            "MWh",
            None,
            "The level when full",
            "(?:energy|storage)capacity (?:max|maximum)(?:energy|e|soc|level) (?:energy|e|soc)max",
            signed=False,
        ),
        Field(
            "energy_start_mwh",
            "MWh",
            0.0,
            "The level before the first period",
            f"(?:initial|start){_LEVEL} {_LEVEL}(?:initial|init|start|0)",
            signed=False,
        ),
        Field(
            "energy_end_mwh",
            "MWh",
            math.nan,
            "The least level at the end; if empty, the start's",
            f"(?:final|end){_LEVEL} {_LEVEL}(?:final|end)",
            signed=False,
        ),
        Field(
            "charge_efficiency",
            "share",
            1.0,
            "The level rises by the charge times this",
            f"{_CHARGE}{_EFFICIENCY} {_EFFICIENCY}(?:{_CHARGE}|store|in)",
            signed=False,
        ),
        Field(
            "discharge_efficiency",
            "share",
            1.0,
            "The level falls by the discharge over this",
            f"{_DISCHARGE}{_EFFICIENCY} {_EFFICIENCY}(?:{_DISCHARGE}|dispatch|out)",
            signed=False,
        ),
    ),
    "settings": _table(Field("setting", "", None, "The setting's name"), Field("value", "", None, "Its value")),
}
# Columns that are understood in a units table, and stored as others.
READ_ONLY_FIELDS = _table(
    Field("equation", "$/h", None, "The cost curve written out", "equation function formula polynomial curve"),
    Field("cubic", "$/MW³h", None, "Refused unless zero", "cubic"),
    Field(
        "min_load_cost",
        "$/h",
        None,
        "The cost at pmin",
        "(?:at)?(?:p?min|minimum)(?:load|gen|output)?cost costatp?min(?:imum)?(?:load)?",
    ),
    Field("efficiency", "share", None, "Output over fuel burnt", "(?:net|thermal|electrical)*efficiency eff eta"),
    Field("ramp", "MW", math.inf, "Both ramp_up and ramp_down", "(?:max)?ramp(?:ing)?"),
    Field(
        "zones",
        "MW",
        None,
        "Prohibited zones written out",
        r"(?:(?:prohibited|forbidden)(?:operating)?zones?|poz|zone(?=\d))(?:\d\d?(?:min|max|low|high|lower|upper|from|to)?)?",
    ),
)
AVAILABLE = Field("availability", "MW", math.nan, "A unit's upper limit in a period; 0 is off", signed=False)
FUEL_PRICE = Field("fuel_price", "", math.nan, "A unit's fuel price in a period", signed=False)
TABLE_NAMES = ("units", "demand", "losses", "zones", "fuels", "availability", *VERSION_2_TABLES, "settings")
YES_OR_NO = ("in_service", "must_run", "commit", "reserve_within_ramps")

SETTINGS = {
    "name": "The case's name; by default the file's",
    "source": "Where the data comes from",
    "currency": "Shown beside costs; by default $",
    "loss_base_mva": "The base of a per-unit loss table; 1, or no value, for a table in 1/MW",
    "period_hours": "The length of a period; by default 1, or the step between timestamps",
    "commit": "yes: the solve decides which units run, as with `--commit`",
    "unserved_price": "Load may go unserved at this price per MWh",
    "reserve_within_ramps": "yes: output plus reserve keeps within `ramp_up`, `startup_limit` and `shutdown_limit`",
    "commit_doubt": "Written by `eld convert` for start-up data that it could not read; commitment waits until it goes",
    "format_version": "Written by `eld convert`",
}
CURVE_FIELDS = tuple(field.name for field in _CURVE)
EMISSION_FIELDS = tuple(name for name in TABLES["units"] if name.startswith("emission_"))
