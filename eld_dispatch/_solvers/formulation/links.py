"""DC lines: what one end receives follows from what the other sends."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.links import Links
from ..._model.parts import Floats, Ints
from ..._model.system import System
from ..._model.text import listed
from ..fleet import Fleet, for_kernels
from ..search_limits import SearchLimits
from .coupling import Coupling, Miss

if TYPE_CHECKING:
    from ..problem import Problem
    from .model import DispatchModel


@dataclass(frozen=True, eq=False)
class Transfers(Coupling):
    name = "DC line transfer"
    audited_as = ("DC line transfer",)

    links: Links
    standing_loss: Floats  # by period and link

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        links = system.network.links if system.network else None
        if links is None or not links.names:
            return None
        return cls(links, links.standing_loss_mw(system.running))

    def select(self, periods: Ints) -> Self:
        return replace(self, standing_loss=self.standing_loss[periods])

    def add_to(self, model: "DispatchModel") -> None:
        """P[receiver] + (1 − loss share)·P[sender] = −fixed loss."""
        links = self.links
        both_ends = model.output[:, links.receiver] + (1 - links.loss_share) * model.output[:, links.sender]
        model.require(self.name, both_ends, -self.standing_loss, -self.standing_loss)

    def describe(self, problem: "Problem", miss: Miss) -> str:
        names = listed(self.links.names[link] for link in np.sort(miss.subjects))
        return f"No transfer on {names} balances both ends{miss.when}: they stay {miss.amount} apart."

    def limit_search(self, limits: SearchLimits) -> SearchLimits:
        links, each = self.links, np.arange(len(self.links.names))
        weights = np.zeros((len(each), limits.row_weights.shape[1]))
        weights[each, links.receiver] = 1.0
        weights[each, links.sender] = 1 - links.loss_share
        return limits.with_rows(weights, -self.standing_loss, -self.standing_loss)._replace(
            is_link_end=np.asarray(weights.any(axis=0)),
            link_sender=for_kernels(links.sender),
            link_receiver=for_kernels(links.receiver),
            link_efficiency=for_kernels(1 - links.loss_share),
            link_loss=for_kernels(self.standing_loss),
        )
