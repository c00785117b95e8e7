"""A PyPSA export → the tables of a case."""

from functools import partial

from ...._model import CaseError
from ...build import Tables
from ...cells import Findings, table_of
from .buses import add_buses, demand_table
from .constraints import add_constraint, add_emission
from .draft import Draft
from .files import Export
from .generators import add_generator
from .lines import add_lines_and_transformers
from .links import add_link
from .network import PypsaNetwork
from .storage import add_storage_unit, add_store
from .unread import check_unread


def export_tables(export: Export, findings: Findings) -> Tables:
    network = PypsaNetwork(export)
    if not network["generators"].by_name:
        raise CaseError(f"{export.where('generators')}: the network has no generator")
    check_unread(network, findings)
    draft = Draft(network, findings)
    draft.each(network["generators"].by_name.values(), partial(add_generator, network, draft))
    draft.each(network["storage_units"], partial(add_storage_unit, network, draft))
    draft.each(network["stores"], partial(add_store, network, draft))
    add_lines_and_transformers(network, draft)
    draft.each(network["links"], partial(add_link, network, draft))
    findings.raise_any()

    add_emission(network, draft)
    draft.each(network["global_constraints"], partial(add_constraint, network, draft))
    add_buses(network, draft)
    findings.raise_any()

    _note_capacities_and_inactive(network, draft)
    findings.notes += draft.notes()
    settings = [{"setting": name, "value": value} for name, value in draft.settings.items()]
    tables = Tables(draft.tables(), is_by_unit=True)
    tables.by_kind["settings"] = table_of(network.weightings.where, settings, lambda _: network.weightings.where)
    tables.by_kind["demand"] = demand_table(network, draft)
    return tables


def _note_capacities_and_inactive(network: PypsaNetwork, draft: Draft) -> None:
    for assets in network.assets.values():
        capacity = assets.kind.capacity
        for asset in assets.by_name.values():
            if not asset.is_active:
                draft.note("These are inactive, and take no part", asset)
            elif capacity and asset.flag(f"{capacity}_extendable"):
                draft.note(f"These have their optimised capacity, {capacity}_opt, with no capital cost", asset)
