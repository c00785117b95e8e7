"""What other people's tables call our columns. Only the guesser knows these: a saved case has our own names."""

import math

from ..._model.schema import Field, by_name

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

# By column: patterns without case, spaces or punctuation. Those after ">" yield to those before.
ALIASES = {
    "unit": "unit name generator gen > units generators plant station id no nr number index sno srno slno i "
    "uid duid resource asset assettag unid unidad unidade einheit anlage kraftwerk block bus element",
    "period": "period hour hr time timestamp datetime date day interval snapshot step t h he settlementdate "
    "hourending hourbeginning timeutc zeit stunde hora",
    "pmin": "(?:min|minimum|lower|low|lb)(?:capacity|cap|stable|load|stableload)? pmin msg msl lsl partloadmin "
    "(?:eco|economic|technical)min(?:imum)? mindispatch",
    "pmax": "(?:max|maximum|upper|high|ub)(?:capacity|cap|load)? hsl (?:eco|economic)max(?:imum)? > "
    "(?:rated|installed|nameplate|existing)?(?:capacity|cap) rating rated nom nominal",
    "cost_const": "const constant fixed noload(?:heat)?(?:rate|input)? "
    "nlc (?:base|standby|idle)cost zero(?:th)?order "
    "intercept cp0 cost0 afixed heatratebase baseheat(?:rate|input)?",
    "cost_linear": "linear lin cp1 cost1 blinear firstorder > "
    "(?:shortrun)?marginal srmc mc (?:total)?variable varcost (?:average)?incremental cost "
    "(?:offer|bid)?price (?:incremental|average|avg|fullload)?(?:net)?heatrate "
    "(?:incremental|average|avg|fullload|net)hr",
    "cost_quad": "quad quadratic squared? cp2 cost2 cquadratic secondorder",
    "valve_amp": "(?:valve|valvepoint|vpe|ripple)(?:amp|amplitude|e)",
    "valve_freq": "(?:valve|valvepoint|vpe|ripple)(?:freq|frequency)",
    "p_prev": "prev previous initial init p0 po pi0 pg0",
    "in_service": "inservice > (?:unit|operating|operational|service)?status "
    "onoff genstatus online committed available",
    "fuel_price": "fuelprice > fuelcost (?:delivered(?:fuel)?|gas)price (?:price|cost)offuel deliveredfuelcost",
    "cost_om": "(?:nonfuel)?(?:var|variable|v)(?:om|oandm|opex|operati(?:ons?|ng)(?:and)?maintenance)(?:charge)? "
    "nonfuel(?:variable)? othervariable > (?:running)?(?:om|oandm)",
    "emission_const": f"{_EMISSION}const(?:ant)?",
    "emission_linear": f"{_EMISSION}linear",
    "emission_quad": f"{_EMISSION}quad(?:ratic)?",
    "demand_mw": "(?:total|system|hourly|forecast)*(?:demand|load|loaddemand|powerdemand)(?:forecast|pd)? pd > "
    "last bedarf carga demanda",
    "reserve_mw": "(?:spinning|required)?reserve(?:requirement)?",
    "fuel": "(?:primary|main)?fuel(?:type|source)? > energysource carrier segment",
    "equation": "equation function formula polynomial curve",
    "cubic": "cubic",
    "min_load_cost": "(?:at)?(?:p?min|minimum)(?:load|gen|output)?cost costatp?min(?:imum)?(?:load)?",
    "efficiency": "(?:net|thermal|electrical)*efficiency eff eta",
    "ramp": "(?:max)?ramp(?:ing)?",
    "zones": r"(?:(?:prohibited|forbidden)(?:operating)?zones?|poz|zone(?=\d))"
    r"(?:\d\d?(?:min|max|low|high|lower|upper|from|to)?)?",
    "ramp_up": "(?:max)?ramp(?:rate|limit)?up upramp ur ru",
    "ramp_down": "(?:max)?ramp(?:rate|limit)?(?:down|dn) downramp dr rd",
    "reserve_max": "maxreserve reservemax",
    "charge_max": f"{_MOST}{_CHARGE}{_POWER}",
    "discharge_max": f"{_MOST}{_DISCHARGE}{_POWER}",
    "energy_max_mwh": "(?:energy|storage)capacity (?:max|maximum)(?:energy|e|soc|level) (?:energy|e|soc)max",
    "energy_start_mwh": f"(?:initial|start){_LEVEL} {_LEVEL}(?:initial|init|start|0)",
    "energy_end_mwh": f"(?:final|end){_LEVEL} {_LEVEL}(?:final|end)",
    "charge_efficiency": f"{_CHARGE}{_EFFICIENCY} {_EFFICIENCY}(?:{_CHARGE}|store|in)",
    "discharge_efficiency": f"{_DISCHARGE}{_EFFICIENCY} {_EFFICIENCY}(?:{_DISCHARGE}|dispatch|out)",
}
# Columns that are understood in a units table, and stored as others.
READ_ONLY_FIELDS = by_name(
    Field("equation", "$/h", None, "The cost curve written out"),
    Field("cubic", "$/MW³h", None, "Refused unless zero"),
    Field("min_load_cost", "$/h", None, "The cost at pmin"),
    Field("efficiency", "share", None, "Output over fuel burnt"),
    Field("ramp", "MW", math.inf, "Both ramp_up and ramp_down"),
    Field("zones", "MW", None, "Prohibited zones written out"),
)
