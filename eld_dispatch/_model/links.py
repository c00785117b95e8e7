"""DC lines. Each is a pair of units, one at either end, whose outputs are what it injects there."""

from dataclasses import dataclass

import numpy as np

from .parts import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Links:
    """received = (1 − loss_share) × sent − fixed_loss_mw, where the sender's output is −sent.

    The units' own limits bound the transfer. The two ends may be in different islands.
    """

    names: tuple[str, ...]
    sender: Ints  # a position among the units
    receiver: Ints
    loss_share: Floats  # of the power sent
    fixed_loss_mw: Floats

    def standing_loss_mw(self, running: Bools) -> Floats:
        """By period and link: the fixed loss, which a link does not have while either end is off."""
        return np.where(running[:, self.sender] & running[:, self.receiver], self.fixed_loss_mw, 0.0)
