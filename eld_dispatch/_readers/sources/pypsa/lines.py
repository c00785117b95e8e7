"""PyPSA's lines and transformers → branches that carry the DC flow."""

import math
from dataclasses import dataclass

import numpy as np

from ...._model import CaseError
from ...._model.schema import MAX_MW
from .assets import Asset
from .draft import Draft
from .network import PypsaNetwork
from .standard_types import line_type, transformer_type

_BASE_MVA = 100.0  # of the reactances in the branches table
_SOURCES = {"reactance": "x", "limit_mw": "s_nom", "limit_back_mw": "s_nom", "shift_deg": "phase_shift"}


@dataclass(frozen=True)
class _Electrics:
    """Its impedance is per unit on 1 MVA, as in PyPSA."""

    impedance: complex
    rating_mva: float
    shift_deg: float = 0.0
    has_angle: bool = True


def add_lines_and_transformers(network: PypsaNetwork, draft: Draft) -> None:
    circuits: dict[Asset, _Electrics] = {}
    draft.each(network["lines"], lambda line: circuits.update({line: _line(network, line)}))
    draft.each(network["transformers"], lambda own: circuits.update({own: _transformer(network, draft, own)}))
    ends = {branch: (network.bus(branch, "bus0"), network.bus(branch, "bus1")) for branch in circuits}
    # PyPSA shares a flow by resistance in an island that is not AC.
    ac_buses = _buses_of_ac_islands(ends)

    def add(branch: Asset) -> None:
        impedance = circuits[branch].impedance
        reactance = impedance.imag if ends[branch][0] in ac_buses else impedance.real
        _add_branch(network, draft, branch, circuits[branch], reactance)

    draft.each(circuits, add)
    if network.version < (1, 4):
        _refuse_inactive_in_loops(network, draft)


def _refuse_inactive_in_loops(network: PypsaNetwork, draft: Draft) -> None:
    """Before 1.4, PyPSA keeps such a branch's loop, and so holds its ends at one angle. Nobody means that."""
    branches = [*network["lines"].by_name.values(), *network["transformers"].by_name.values()]
    if not (inactive := [branch for branch in branches if not branch.is_active]):
        return
    import networkx as nx  # slow to load, and every read passes through this module

    graph = nx.MultiGraph([(branch.text("bus0"), branch.text("bus1")) for branch in branches])
    in_no_loop = set(map(frozenset, nx.bridges(graph)))
    for branch in inactive:
        if {branch.text("bus0"), branch.text("bus1")} not in in_no_loop:
            text = (
                f"{branch} is not active, but PyPSA before 1.4 still counts the loop that it lies in. Remove it from "
                "the network, or export with a newer PyPSA."
            )
            draft.findings.in_cell(branch.place("active"), text, "inactive in a loop")


def _line(network: PypsaNetwork, line: Asset) -> _Electrics:
    bus = network.bus(line, "bus0")
    ohms = complex(line.value("r"), line.value("x"))
    if line.text("type"):
        own = line_type(network, line)
        ohms = complex(own.r_per_length, own.x_per_length) * line.value("length") / _positive(line, "num_parallel")
    kv = _positive(bus, "v_nom")
    is_ac = (line.text("carrier") or bus.text("carrier")) == "AC"
    return _Electrics(ohms / kv / kv, network.capacity(line), has_angle=is_ac)


def _transformer(network: PypsaNetwork, draft: Draft, transformer: Asset) -> _Electrics:
    if transformer.text("type"):
        own = transformer_type(network, transformer)
        if not (own.s_nom > 0 and own.vsc >= abs(own.vscr)):
            place = transformer.place("type")
            raise CaseError(
                f"{place}: the type of {transformer} needs an s_nom above 0, and a vsc of at least its vscr"
            )
        per_unit = complex(own.vscr, math.sqrt(own.vsc**2 - own.vscr**2)) / 100 / _positive(transformer, "num_parallel")
        tap_ratio = 1 + (transformer.value("tap_position") - own.tap_neutral) * own.tap_step / 100
        base_mva, shift_deg = own.s_nom, own.phase_shift
    else:
        per_unit, tap_ratio = complex(transformer.value("r"), transformer.value("x")), transformer.value("tap_ratio")
        base_mva, shift_deg = _positive(transformer, "s_nom"), 0.0
    if transformer.has_series("phase_shift") or not transformer.text("type"):
        shift_deg = transformer.value("phase_shift")
    if transformer.value("phase_shift_min") < transformer.value("phase_shift_max"):
        cure = "Make it equal to phase_shift_min, and give a phase_shift"
        transformer.refuse("phase_shift_max", "leaves the shift to be chosen", cure)
    if shift_deg and network.version < (1, 3):
        draft.note("As in PyPSA's optimiser before 1.3, the phase_shift is not applied for", transformer)
        shift_deg = 0.0
    rating_mva = network.capacity(transformer) if transformer.flag("s_nom_extendable") else base_mva
    return _Electrics(per_unit * tap_ratio / base_mva, rating_mva, shift_deg)


def _positive(asset: Asset, attribute: str) -> float:
    value = asset.value(attribute)
    if value <= 0:
        raise CaseError(f"{asset.place(attribute)}: the {attribute} of {asset} must be above 0, not {value:g}")
    return value


def _buses_of_ac_islands(ends: dict[Asset, tuple[Asset, Asset]]) -> set[Asset]:
    """An island has the carrier of its first bus."""
    import networkx as nx

    found = set()
    for island in nx.connected_components(nx.Graph(list(ends.values()))):
        first = min(island, key=lambda bus: bus.row)
        if first.text("carrier") == "AC":
            found |= island
    return found


def _add_branch(network: PypsaNetwork, draft: Draft, branch: Asset, circuit: _Electrics, reactance: float) -> None:
    rating_mw = branch.rated("s_max_pu", circuit.rating_mva)
    forward_mw = back_mw = rating_mw.max() if rating_mw.max() < MAX_MW else math.inf
    widest_deg = branch.value("v_ang_max")
    if network.version >= (1, 4) and circuit.has_angle and circuit.impedance.imag and math.isfinite(widest_deg):
        mw_per_degree = np.radians(1) / circuit.impedance.imag
        forward_mw = min(forward_mw, (widest_deg - circuit.shift_deg) * mw_per_degree)
        back_mw = min(back_mw, (widest_deg + circuit.shift_deg) * mw_per_degree)
        if min(forward_mw, back_mw) < 0:
            branch.refuse("v_ang_max", "forces a flow", "Make it at least the size of the phase shift")
    cells = {
        "branch": draft.name(branch),
        "from_bus": draft.bus(network.bus(branch, "bus0")),
        "to_bus": draft.bus(network.bus(branch, "bus1")),
        "reactance": reactance * _BASE_MVA,
        "limit_mw": forward_mw,
        "limit_back_mw": math.nan if back_mw == forward_mw else back_mw,
        "shift_deg": circuit.shift_deg or math.nan,
    }
    draft.add_row("branches", branch, cells, _SOURCES)
    draft.derate(branch, "s_max_pu", draft.name(branch), rating_mw)
