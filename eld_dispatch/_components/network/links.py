"""DC lines and ties: what one end receives follows from what the other sends."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..._model import Bools, Floats, Kind, PeriodTerms, Schedule, Solution, System, listed
from ..._model.audit import Constraints, at_most, equal
from ..._model.network import Links
from ..._program import Model, Problem
from ..component import Component, Miss
from .ties import end_limits_mw, tie_limits_mw, tie_prices

_TIE_FLOW = "tie flow"


@dataclass(frozen=True, eq=False)
class DcLinks(Component):
    name = "DC line transfer"
    span = "period"

    def set_terms(self, system: System, terms: PeriodTerms) -> None:
        """Events cap the flows on ties."""
        network = system.network
        if network and network.tables and network.events and (links := network.links):
            least_mw, most_mw = tie_limits_mw(network, system.shape[0]).swapaxes(0, 1)
            lower_mw, upper_mw = end_limits_mw(least_mw, most_mw, 1 - links.loss_share)
            ends = np.append(links.sender, links.receiver)
            terms.is_out[:, ends] = (lower_mw == 0) & (upper_mw == 0)
            terms.lower_mw[:, ends] = np.maximum(terms.lower_mw[:, ends], lower_mw)
            terms.upper_mw[:, ends] = np.minimum(terms.upper_mw[:, ends], upper_mw)

    def can_bind(self, problem: Problem) -> bool:
        network = problem.system.network
        return bool(network and network.links and network.links.names)

    def formulate(self, model: Model) -> None:
        """P[receiver] + (1 − loss share)·P[sender] = −fixed loss."""
        links = links_of(model.system)
        standing_loss = links.standing_loss_mw(model.problem.can_run)
        both_ends = model.output[:, links.receiver] + (1 - links.loss_share) * model.output[:, links.sender]
        # Ties have no fixed loss to blame. If they gave way in a diagnosis, they would only hide a shortage.
        add_rows = model.define if model.system.units.kind[links.sender[0]] == Kind.TIE_END else model.require
        add_rows(self.name, both_ends, -standing_loss, -standing_loss)

    def describe(self, problem: Problem, miss: Miss) -> str:
        names = listed(links_of(problem.system).names[link] for link in np.sort(miss.subjects))
        return f"No transfer on {names} balances both ends{miss.when}: they stay {miss.amount} apart."

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        if system.network and (links := system.network.links):
            sent, received = -schedule.output_mw[:, links.sender], schedule.output_mw[:, links.receiver]
            arriving = (1 - links.loss_share) * sent - links.standing_loss_mw(schedule.on)
            yield equal(self.name, links.names, received, arriving)
            if system.network.tables:
                least_mw, most_mw = tie_limits_mw(system.network, len(sent)).swapaxes(0, 1)
                is_nearer_most = most_mw - sent <= sent - least_mw
                limit_mw = np.where(is_nearer_most, most_mw, 0.0 - least_mw)
                yield at_most(_TIE_FLOW, links.names, np.where(is_nearer_most, sent, 0.0 - sent), limit_mw)

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats | float:
        return tie_prices(solution) if group.kind == _TIE_FLOW else np.nan

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools:
        return np.isin(system.units.kind, (Kind.LINK_END, Kind.TIE_END))


def links_of(system: System) -> Links:
    assert system.network and system.network.links
    return system.network.links
