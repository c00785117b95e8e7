"""A generator's ramps, starts and stops. PyPSA counts times in snapshots, and limits in shares of the capacity.

Throughout, `rating_mw` is the capacity times the sign, and a cell of NaN is empty.
"""

from math import isnan, nan

from ...._model import CaseError
from ...._model.schema import LONG_AGO_H
from .assets import Asset
from .network import PypsaNetwork

_ROUNDING_PU = 1e-9
_UP = ("ramp_limit_up", "ramp_limit_start_up")
_DOWN = ("ramp_limit_down", "ramp_limit_shut_down")


def ramp_cells(network: PypsaNetwork, generator: Asset, rating_mw: float) -> dict[str, float]:
    rise, fall = (_shares(network, generator, side)[0] for side in (_UP, _DOWN))
    if isnan(rise) and isnan(fall):
        return {"ramp_up": nan, "ramp_down": nan}
    rise_mw, fall_mw = (share and share * abs(rating_mw) for share in (rise, fall))  # 0 even of an infinite rating
    ramp_up, ramp_down = (rise_mw, fall_mw) if rating_mw >= 0 else (fall_mw, rise_mw)
    p_prev = generator.value("sign") * _output_before(network, generator)
    return {"ramp_up": ramp_up, "ramp_down": ramp_down, "p_prev": p_prev}


def _shares(network: PypsaNetwork, generator: Asset, side: tuple[str, str]) -> tuple[float, float]:
    """The ramp limit, and that of a start or a stop. Where one of the two is given, the other is 1."""
    ramp, switch = (generator.value(attribute) for attribute in side)
    if isnan(ramp) and (isnan(switch) or network.version < (1, 0)):
        return nan, nan
    return 1.0 if isnan(ramp) else ramp, 1.0 if isnan(switch) else switch


def _output_before(network: PypsaNetwork, generator: Asset) -> float:
    """NaN if no ramp limit applies to the first snapshot."""
    if generator.flag("committable"):
        return generator.value("p_init") if _was_on(network, generator) else nan
    if generator.value("up_time_before") <= 0 and (1, 0) <= network.version < (1, 4):
        cure = "Make it 1, and give any earlier output as p_init"
        generator.refuse("up_time_before", "has it ramp from rest though it is not committable", cure)
    return generator.value("p_init")


def _was_on(network: PypsaNetwork, generator: Asset) -> bool:
    """From 1.4 on, a down_time_before overrules the up_time_before, which is 1 by default."""
    if network.version >= (1, 4) and generator.value("down_time_before") > 0:
        return False
    return generator.value("up_time_before") > 0


def start_cells(network: PypsaNetwork, generator: Asset, rating_mw: float) -> dict[str, float]:
    """For a committable generator."""
    cells = {
        "startup_cost": generator.value("start_up_cost"),
        "shutdown_cost": generator.value("shut_down_cost"),
        "min_up_h": generator.value("min_up_time") * network.hours,
        "min_down_h": generator.value("min_down_time") * network.hours,
        "initial_h": _initial_h(network, generator),
    }
    for column, side in (("startup_limit", _UP), ("shutdown_limit", _DOWN)):
        ramp, switch = _shares(network, generator, side)
        if isnan(ramp):
            continue
        _refuse_hidden_minimum(generator, side, switch - ramp)
        if rating_mw > 0:
            cells[column] = switch * rating_mw
        elif rating_mw < 0 and switch < generator.series("p_max_pu").max():
            generator.refuse(side[1], "limits a consumer", "Make it at least its p_max_pu")
    return cells


def _refuse_hidden_minimum(generator: Asset, side: tuple[str, str], least_pu: float) -> None:
    """PyPSA's row for falling also binds a start: the first output of a run is at least the stop's limit less the ramp.

    Its row for rising binds the last output of a run in the same way.
    """
    ramp, switch = side
    if least_pu > generator.series("p_min_pu").min() + _ROUNDING_PU:
        end = "end" if side == _UP else "begin"
        what = f"makes PyPSA {end} each run at {least_pu:g} of its capacity or more ({switch} less {ramp})"
        generator.refuse(ramp, what, f"Give it a {switch} of at most p_min_pu plus {ramp}")


def _initial_h(network: PypsaNetwork, generator: Asset) -> float:
    up_before, down_before = generator.value("up_time_before"), generator.value("down_time_before")
    if not _was_on(network, generator):
        return -down_before * network.hours if down_before > 0 else -LONG_AGO_H
    if 0 < down_before < generator.value("min_down_time"):
        raise CaseError(
            f"{generator.place('down_time_before')}: {generator} was both up and down before the first snapshot. "
            "Make its down_time_before or its up_time_before 0."
        )
    return up_before * network.hours
