"""PyPSA's global constraints → limits on groups.

Each sums the energy of generators, and the fall in the level of stores that are not cyclic, with a weight for each.
"""

import math

import numpy as np

from ...._model import CaseError, Floats, listed
from .assets import Asset
from .draft import Draft
from .network import PypsaNetwork

_ON_INVESTMENT = {
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
}
_SIDES = {"<=": ("max",), ">=": ("min",), "==": ("min", "max"), "=": ("min", "max")}


def add_emission(network: PypsaNetwork, draft: Draft) -> None:
    """Units have one emission curve. It is that of the first limit on primary energy, or else of CO2."""
    attribute = _emission_attribute(network)
    rates = {generator: _rates(network, generator, attribute) for generator in network["generators"]}
    if all(np.isfinite(own).all() and np.ptp(own) == 0 for own in rates.values()):
        for generator, own in rates.items():
            draft.cells("units", generator)["emission_linear"] = own[0] or math.nan


def _emission_attribute(network: PypsaNetwork) -> str:
    limits = (own for own in network["global_constraints"] if own.text("type") == "primary_energy")
    return next((limit.text("carrier_attribute") for limit in limits), "co2_emissions")


def _rates(network: PypsaNetwork, generator: Asset, attribute: str) -> Floats:
    """By snapshot: what a MWh of its output counts for."""
    content = _content(network, generator.text("carrier"), attribute)
    if not content:
        return np.zeros(1)
    with np.errstate(divide="ignore", over="ignore"):
        return content / (generator.series("efficiency") * generator.value("sign"))


def _content(network: PypsaNetwork, carrier: str, attribute: str) -> float:
    carriers = network["carriers"]
    return carriers.static.value(carriers.by_name[carrier].row, attribute, 0.0) if carrier in carriers.by_name else 0.0


def add_constraint(network: PypsaNetwork, draft: Draft, constraint: Asset) -> None:
    kind, sense = constraint.text("type"), constraint.text("sense")
    if kind in _ON_INVESTMENT:
        draft.note("Capacities are given, so these limits on investment have no part", constraint)
        return
    if kind not in ("primary_energy", "operational_limit"):
        constraint.refuse("type", f"is {kind!r}", "Remove the constraint to do without it")
    if sense not in _SIDES:
        raise CaseError(f"{constraint.place('sense')}: the sense of {constraint} must be <=, >= or ==, not {sense!r}")
    of_generators, of_stores = _generator_weights(network, constraint), _store_weights(network, constraint)
    weights = of_generators | of_stores
    if not weights:
        draft.note("As in PyPSA, a global constraint that nothing counts towards has no part", constraint)
        return
    constant = constraint.value("constant", may_be_infinite=True)
    if math.isinf(constant) and sense == ("<=" if constant > 0 else ">="):
        return
    constant = constraint.value("constant")
    first = next(iter(weights.values()))
    is_emission = kind == "primary_energy" and constraint.text("carrier_attribute") == _emission_attribute(network)
    if is_emission and not of_stores:
        measure, limit = "emission", constant * network.energy_scale("generators")
    elif first > 0 and np.allclose(list(weights.values()), first, rtol=1e-12, atol=0):
        measure, limit = "energy", constant / first
    else:
        what = f"weighs {listed(map(str, weights))} unequally, in a sum that is not the units' one emission"
        constraint.refuse("carrier_attribute", what, "Remove the constraint, or give its carriers only to generators")
    row = {"measure": measure} | dict.fromkeys(_SIDES[sense], limit)
    draft.add_limit(constraint, "constant", constraint.name, list(weights), [row])


def _generator_weights(network: PypsaNetwork, constraint: Asset) -> dict[Asset, float]:
    """What a MWh of ours counts for, from each generator that counts."""
    attribute, weights = constraint.text("carrier_attribute"), {}
    is_primary = constraint.text("type") == "primary_energy"
    if is_primary and attribute != "co2_emissions" and attribute not in network["carriers"].static.columns:
        raise CaseError(f"{constraint.place('carrier_attribute')}: the carriers have no attribute {attribute!r}")
    for generator in network["generators"]:
        if is_primary:
            weight = generator.steady(_rates(network, generator, attribute), "efficiency", f" under {constraint}")
        else:
            weight = (generator.text("carrier") == attribute) / generator.value("sign")
        if math.isinf(weight):
            generator.refuse("efficiency", f"is 0 under {constraint}", "Make it positive")
        if weight:
            weights[generator] = weight / network.energy_scale("generators")
    return weights


def _store_weights(network: PypsaNetwork, constraint: Asset) -> dict[Asset, float]:
    attribute, weights = constraint.text("carrier_attribute"), {}
    # A store with no carrier has its bus's.
    carriers = {
        unit: unit.text("carrier") for unit in network["storage_units"] if not unit.flag("cyclic_state_of_charge")
    }
    for store in network["stores"]:
        if not store.flag("e_cyclic"):
            carriers[store] = store.text("carrier") or network.bus(store).text("carrier")
    for store, carrier in carriers.items():
        is_primary = constraint.text("type") == "primary_energy"
        if weight := _content(network, carrier, attribute) if is_primary else float(carrier == attribute):
            if not _falls_by_its_output(store):
                what = f"has {constraint} count its level beside losses or inflow"
                store.refuse("carrier", what, "Give it another carrier, or make it cyclic")
            weights[store] = weight / network.energy_scale("stores")
    return weights


def _falls_by_its_output(store: Asset) -> bool:
    lossless = {"standing_loss": 0, "inflow": 0, "efficiency_store": 1, "efficiency_dispatch": 1}
    own = store.among.kind.varying
    return all((store.series(attribute) == value).all() for attribute, value in lossless.items() if attribute in own)
