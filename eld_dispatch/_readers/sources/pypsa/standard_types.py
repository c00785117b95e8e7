"""The types of lines and transformers. An export holds the user's own, but not PyPSA's standard ones.

Most of those are pandapower's, so only the ones that it lacks, or gives otherwise, are stated here.
"""

from typing import NamedTuple

from ...._model import CaseError
from .assets import Asset
from .network import PypsaNetwork


class LineType(NamedTuple):
    r_per_length: float  # ohms per km, as is the next
    x_per_length: float


class TransformerType(NamedTuple):
    s_nom: float
    vsc: float  # the short-circuit voltage, in percent
    vscr: float  # its real part
    phase_shift: float = 150.0
    tap_neutral: float = 0.0
    tap_step: float = 1.5  # in percent


_LINES = {
    "Al/St 240/40 2-bundle 220.0": LineType(0.06, 0.301),
    "Al/St 240/40 3-bundle 300.0": LineType(0.04, 0.265),
    "Al/St 240/40 4-bundle 380.0": LineType(0.03, 0.246),
    "Al/St 490/64 4-bundle 380.0": LineType(0.015, 0.16),
    "Al/St 560/50 4-bundle 750.0": LineType(0.013, 0.276),
    "HTLS 4-bundle 380.0": LineType(0.02, 0.26),
    "HVDC XLPE 1000": LineType(0.0022, 1e-6),
    "HVDC Oil filled 1400": LineType(0.00264, 1e-6),
}
_TRANSFORMERS = {
    "25 MVA 110/10 kV": TransformerType(25.0, 10.04, 0.276),
    "25 MVA 110/20 kV": TransformerType(25.0, 11.2, 0.282),
    "40 MVA 110/10 kV": TransformerType(40.0, 10.04, 0.295),
    "40 MVA 110/20 kV": TransformerType(40.0, 11.2, 0.302),
    "63 MVA 110/10 kV": TransformerType(63.0, 10.04, 0.31),
    "63 MVA 110/20 kV": TransformerType(63.0, 11.2, 0.322),
}
_LINE_KEYS = ("r_ohm_per_km", "x_ohm_per_km")
_TRANSFORMER_KEYS = ("sn_mva", "vk_percent", "vkr_percent", "shift_degree", "tap_neutral", "tap_step_percent")


def line_type(network: PypsaNetwork, line: Asset) -> LineType:
    name = line.text("type")
    if own := network["line_types"].by_name.get(name):
        return LineType(*map(own.value, LineType._fields))
    return _LINES.get(name) or LineType(*_in_pandapower(line, "line", _LINE_KEYS))


def transformer_type(network: PypsaNetwork, transformer: Asset) -> TransformerType:
    name = transformer.text("type")
    if own := network["transformer_types"].by_name.get(name):
        return TransformerType(*map(own.value, TransformerType._fields))
    return _TRANSFORMERS.get(name) or TransformerType(*_in_pandapower(transformer, "trafo", _TRANSFORMER_KEYS))


def _in_pandapower(branch: Asset, element: str, keys: tuple[str, ...]) -> list[float]:
    from pandapower.std_types import basic_std_types  # here, since it takes seconds

    name, types = branch.text("type"), basic_std_types()[element]
    if name not in types:
        raise CaseError(
            f"{branch.place('type')}: the type of {branch}, {name!r}, is not known. Export the network with "
            "export_standard_types=True, or empty its type and give its x."
        )
    return [float(types[name][key]) for key in keys]
