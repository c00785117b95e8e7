"""Whatever an export holds beyond what is read: it is harmless, or it is refused by name."""

import math
import re

import numpy as np

from ...._model import listed
from ...cells import Findings, label
from .assets import Asset, Assets
from .attributes import HARMLESS_KINDS, KINDS, NEWEST_VERSION
from .network import PypsaNetwork
from .sheet import HEADER

_OTHER_SHEETS = {"network", "snapshots", "investment_periods"}
_FURTHER_BUS = re.compile(r"bus([2-9]|[1-9]\d+)")  # of a link
_OF_FURTHER_BUS = re.compile(r"(bus|efficiency|delay|cyclic_delay|p)\d+")


def check_unread(network: PypsaNetwork, findings: Findings) -> None:
    unknown: dict[str, str] = {}  # each attribute's place
    for name in network.export.names:
        kind, _, attribute = name.partition("-")
        where = network.export.where(name)
        if name in _OTHER_SHEETS or kind in HARMLESS_KINDS or kind == "processes":
            continue
        if kind not in KINDS:
            findings.problems.append(f"{where}: this is no table of PyPSA's that is known. Remove it to do without it.")
        elif not attribute:
            static = network[kind].static
            own = [column for column in static.columns if not _is_known(kind, column)]
            unknown |= {f"{kind}.{column}": static.place(HEADER, column) for column in own}
        elif not _is_known(kind, attribute.partition("-")[0]):
            unknown[f"{kind}_t.{attribute}"] = where
        elif KINDS[kind].uses(attribute.partition("-")[0]) and attribute not in network[kind].series:
            findings.problems.append(_other_form(where, attribute))
    _report_unknown(network, unknown, findings)
    for assets in network.assets.values():
        _refuse_attributes(assets, findings)
    _refuse_more_than_two_ends(network, findings)


def _is_known(kind: str, attribute: str) -> bool:
    is_shadow_price = attribute.startswith("mu_")
    is_port = kind == "links" and bool(_OF_FURTHER_BUS.fullmatch(attribute))
    return KINDS[kind].uses(attribute) or attribute in KINDS[kind].harmless or is_shadow_price or is_port


def _other_form(where: str, name: str) -> str:
    attribute, _, form = name.partition("-")
    what = {"": f"a {attribute} by snapshot", "pw": f"a piecewise {attribute}"}.get(form, f"this form of {attribute}")
    return f"{where}: {what} cannot be modelled. Remove it, and give each component one {attribute}."


def _report_unknown(network: PypsaNetwork, unknown: dict[str, str], findings: Findings) -> None:
    """PyPSA exports its user's own attributes too, and does not optimise by them. A newer PyPSA's may be its own."""
    if network.version > NEWEST_VERSION:
        newest = ".".join(map(str, NEWEST_VERSION))
        findings.problems += [
            f"{place}: {label(name)} is not an attribute in PyPSA {newest}, and may bear on the optimum in the newer "
            "version that wrote it. Remove it to do without it."
            for name, place in unknown.items()
        ]
    elif unknown:
        findings.notes.append(f"Unused, as they are in PyPSA: {listed(map(label, unknown), most=50)}.")


def _refuse_attributes(assets: Assets, findings: Findings) -> None:
    for attribute, default in assets.kind.refused.items():
        if attribute not in assets.static.columns and not assets.series[attribute].columns:
            continue
        cure = "Remove it" if math.isnan(float(default)) else f"Make it {label(default)}"
        for asset in assets:
            if (snapshots := np.flatnonzero(_differs(asset, attribute))).size:
                text = f"the {attribute} of {asset} cannot be modelled. {cure} to do without it."
                findings.in_cell(asset.place(attribute, int(snapshots[0])), text, attribute)


def _differs(asset: Asset, attribute: str) -> np.ndarray:
    default = asset.among.kind.default(attribute)
    if isinstance(default, bool):
        return np.array([asset.flag(attribute) != default])
    return ~np.isclose(asset.series(attribute), float(default), rtol=0, atol=0, equal_nan=True)


def _refuse_more_than_two_ends(network: PypsaNetwork, findings: Findings) -> None:
    links = network["links"]
    for column in filter(_FURTHER_BUS.fullmatch, links.static.columns):
        for link in links:
            if links.static.text(link.row, column) not in ("", "nan"):
                text = f"{link} has a {column}, and only links between two buses can be modelled. Remove its {column}."
                findings.in_cell(link.place(column), text, column)
    for process in network["processes"]:
        text = f"{process} cannot be modelled. State it as a link, or make it inactive."
        findings.in_cell(process.place(), text, "process")
