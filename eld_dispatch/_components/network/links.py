"""DC lines: what one end receives follows from what the other sends."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..._model import Bools, Kind, Schedule, System, listed
from ..._model.audit import Constraints, equal
from ..._model.network import Links
from ..._program import Model, Problem
from ..component import Component, Miss


@dataclass(frozen=True, eq=False)
class DcLinks(Component):
    name = "DC line transfer"
    span = "period"

    def can_bind(self, problem: Problem) -> bool:
        network = problem.system.network
        return bool(network and network.links and network.links.names)

    def formulate(self, model: Model) -> None:
        """P[receiver] + (1 − loss share)·P[sender] = −fixed loss."""
        links = links_of(model.system)
        standing_loss = links.standing_loss_mw(model.problem.can_run)
        both_ends = model.output[:, links.receiver] + (1 - links.loss_share) * model.output[:, links.sender]
        model.require(self.name, both_ends, -standing_loss, -standing_loss)

    def describe(self, problem: Problem, miss: Miss) -> str:
        names = listed(links_of(problem.system).names[link] for link in np.sort(miss.subjects))
        return f"No transfer on {names} balances both ends{miss.when}: they stay {miss.amount} apart."

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        if system.network and (links := system.network.links):
            sent, received = -schedule.output_mw[:, links.sender], schedule.output_mw[:, links.receiver]
            arriving = (1 - links.loss_share) * sent - links.standing_loss_mw(schedule.on)
            yield equal(self.name, links.names, received, arriving)

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools:
        return np.asarray(system.units.kind == Kind.LINK_END)


def links_of(system: System) -> Links:
    assert system.network and system.network.links
    return system.network.links
