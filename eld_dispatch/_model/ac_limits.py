"""Branch limits on the AC flows, as the solvers and the audit see them."""

from dataclasses import dataclass, replace

import numpy as np

from .parts import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class AcLimits:
    """Limits on AC flows, linear in the outputs near a power flow: a row for each end of a branch near its limit.

    A current counts as its MVA at nominal voltage.
    """

    covered: Bools  # by branch: its limit holds on its AC flow, in place of its DC flow
    end: Ints  # the position among all from ends and then all to ends
    limit_mva: Floats
    by_node: Floats  # by period, row and node: the MVA for one MW injected. One period may stand for all
    by_unit: Floats
    constant_mva: Floats  # by period and row

    @property
    def branch(self) -> Ints:
        return self.end % len(self.covered)

    def select(self, periods: Ints) -> "AcLimits":
        part = replace(self, constant_mva=self.constant_mva[periods])
        if len(self.by_unit) == 1:
            return part
        return replace(part, by_node=self.by_node[periods], by_unit=self.by_unit[periods])

    def flow_mva(self, output_mw: Floats) -> Floats:
        return np.asarray((self.by_unit @ output_mw[:, :, None])[:, :, 0] + self.constant_mva)
