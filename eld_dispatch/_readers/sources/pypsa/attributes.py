"""What becomes of each attribute of each kind of PyPSA component, up to `NEWEST_VERSION`.

An attribute is read, refused, or harmless. A result is harmless, and so is what only a power flow, an investment or a
refused attribute uses.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, nan

NEWEST_VERSION = (1, 4)
Default = float | bool | str


@dataclass(frozen=True)
class AssetKind:
    noun: str
    capacity: str = ""  # the attribute that rates it
    static: Mapping[str, Default] = field(default_factory=dict)  # those that are read, with PyPSA's defaults
    varying: Mapping[str, float] = field(default_factory=dict)  # likewise, and they may be series
    refused: Mapping[str, Default] = field(default_factory=dict)  # unless they have these values
    harmless: frozenset[str] = frozenset()

    def default(self, attribute: str) -> Default:
        return next(group[attribute] for group in (self.static, self.varying, self.refused) if attribute in group)

    def uses(self, attribute: str) -> bool:
        return attribute in self.static or attribute in self.varying or attribute in self.refused


def _words(*texts: str) -> frozenset[str]:
    return frozenset(" ".join(texts).split())


def _rated(capacity: str) -> dict[str, Default]:
    return {"active": True, capacity: 0.0, f"{capacity}_extendable": False, f"{capacity}_opt": 0.0}


def _investment(capacity: str) -> str:
    costs = "capital_cost capital_cost_piecewise_opt overnight_cost discount_rate fom_cost build_year lifetime n_mod"
    return f"{costs} {capacity}_min {capacity}_max {capacity}_set"


_MAINTENANCE = "maintenance_duration maintenance_pu maintenance_events maintenance maintenance_start"
_DISPATCH_RESULTS = "p q status start_up shut_down marginal_cost_piecewise_opt"
_FLOW_RESULTS = "p0 q0 p1 q1 loss sub_network v_nom x_pu r_pu g_pu b_pu x_pu_eff r_pu_eff"
_RAMPS = {"ramp_limit_up": nan, "ramp_limit_down": nan}
_START_LIMITS = {"ramp_limit_start_up": nan, "ramp_limit_shut_down": nan}
_PASSIVE_BRANCH: dict[str, Default] = _rated("s_nom") | {
    "bus0": "",
    "bus1": "",
    "type": "",
    "x": 0.0,
    "r": 0.0,
    "num_parallel": 1.0,
    "v_ang_max": inf,
}

KINDS = {
    "buses": AssetKind(
        "bus",
        static={"v_nom": 1.0, "carrier": "AC"},
        harmless=_words(
            "type x y unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max",
            "control generator sub_network p q v_mag_pu v_ang marginal_price",
        ),
    ),
    "carriers": AssetKind(
        "carrier",
        static={"co2_emissions": 0.0},
        harmless=_words("color nice_name max_growth max_relative_growth"),
    ),
    "generators": AssetKind(
        "generator",
        "p_nom",
        static=_rated("p_nom")
        | _START_LIMITS
        | {
            "bus": "",
            "carrier": "",
            "sign": 1.0,
            "p_nom_mod": 0.0,
            "p_init": nan,
            "e_sum_min": -inf,
            "e_sum_max": inf,
            "committable": False,
            "min_up_time": 0.0,
            "min_down_time": 0.0,
            "up_time_before": 1.0,
            "down_time_before": 0.0,
        },
        varying=_RAMPS
        | {
            "p_min_pu": 0.0,
            "p_max_pu": 1.0,
            "p_set": nan,
            "marginal_cost": 0.0,
            "marginal_cost_quadratic": 0.0,
            "efficiency": 1.0,
            "stand_by_cost": 0.0,
            "start_up_cost": 0.0,
            "shut_down_cost": 0.0,
        },
        refused={"maintainable": False},
        harmless=_words("control type q_set weight", _investment("p_nom"), _MAINTENANCE, _DISPATCH_RESULTS),
    ),
    "loads": AssetKind(
        "load",
        static={"bus": "", "sign": -1.0, "active": True},
        varying={"p_set": 0.0},
        harmless=_words("carrier type q_set p q"),
    ),
    "storage_units": AssetKind(
        "storage unit",
        "p_nom",
        static=_rated("p_nom")
        | {"bus": "", "carrier": "", "max_hours": 1.0, "state_of_charge_initial": 0.0, "cyclic_state_of_charge": False},
        varying={
            "p_min_pu": -1.0,
            "p_max_pu": 1.0,
            "p_set": nan,
            "marginal_cost": 0.0,
            "spill_cost": 0.0,
            "efficiency_store": 1.0,
            "efficiency_dispatch": 1.0,
            "standing_loss": 0.0,
            "inflow": 0.0,
        },
        refused={
            "sign": 1.0,
            "p_dispatch_set": nan,
            "p_store_set": nan,
            "state_of_charge_set": nan,
            "marginal_cost_quadratic": 0.0,
            "marginal_cost_storage": 0.0,
        },
        harmless=_words(
            "control type q_set p_nom_mod state_of_charge_initial_per_period cyclic_state_of_charge_per_period",
            "p_dispatch p_store state_of_charge spill",
            _investment("p_nom"),
            _DISPATCH_RESULTS,
        ),
    ),
    "stores": AssetKind(
        "store",
        "e_nom",
        static=_rated("e_nom") | {"bus": "", "carrier": "", "e_initial": 0.0, "e_cyclic": False},
        varying={"e_min_pu": 0.0, "e_max_pu": 1.0, "p_set": nan, "marginal_cost": 0.0, "standing_loss": 0.0},
        refused={"sign": 1.0, "e_set": nan, "marginal_cost_quadratic": 0.0, "marginal_cost_storage": 0.0},
        harmless=_words(
            "type q_set e_nom_mod e_initial_per_period e_cyclic_per_period e", _investment("e_nom"), _DISPATCH_RESULTS
        ),
    ),
    "lines": AssetKind(
        "line",
        "s_nom",
        static=_PASSIVE_BRANCH | {"length": 0.0, "carrier": ""},
        varying={"s_max_pu": 1.0},
        harmless=_words("g b s_nom_mod terrain_factor v_ang_min", _investment("s_nom"), _FLOW_RESULTS),
    ),
    "transformers": AssetKind(
        "transformer",
        "s_nom",
        static=_PASSIVE_BRANCH
        | {"tap_ratio": 1.0, "tap_position": 0.0, "phase_shift_min": 0.0, "phase_shift_max": 0.0},
        varying={"s_max_pu": 1.0, "phase_shift": 0.0},
        harmless=_words("model g b s_nom_mod tap_side v_ang_min phase_shift_opt", _investment("s_nom"), _FLOW_RESULTS),
    ),
    "links": AssetKind(
        "link",
        "p_nom",
        static=_rated("p_nom") | {"bus0": "", "bus1": ""},
        varying={"p_min_pu": 0.0, "p_max_pu": 1.0, "p_set": nan, "efficiency": 1.0, "marginal_cost": 0.0},
        refused=_RAMPS
        | _START_LIMITS
        | {"committable": False, "maintainable": False, "marginal_cost_quadratic": 0.0, "delay": 0.0},
        harmless=_words(
            "type carrier length terrain_factor p_nom_mod p_init cyclic_delay p0 p1",
            "stand_by_cost start_up_cost shut_down_cost min_up_time min_down_time up_time_before down_time_before",
            _investment("p_nom"),
            _MAINTENANCE,
            _DISPATCH_RESULTS,
        ),
    ),
    "processes": AssetKind("process", static={"active": True}),
    "global_constraints": AssetKind(
        "global constraint",
        static={"type": "primary_energy", "carrier_attribute": "co2_emissions", "sense": "==", "constant": 0.0},
        refused={"investment_period": nan},
        harmless=_words("bus mu"),
    ),
    "line_types": AssetKind(
        "line type",
        static={"x_per_length": 0.0, "r_per_length": 0.0},
        harmless=_words("f_nom c_per_length i_nom mounting cross_section references"),
    ),
    "transformer_types": AssetKind(
        "transformer type",
        static={"s_nom": 0.0, "vsc": 0.0, "vscr": 0.0, "phase_shift": 0.0, "tap_neutral": 0.0, "tap_step": 0.0},
        harmless=_words("f_nom v_nom_0 v_nom_1 pfe i0 tap_side tap_min tap_max references"),
    ),
}
HARMLESS_KINDS = _words("shapes sub_networks shunt_impedances")  # PyPSA's optimiser leaves shunts out
