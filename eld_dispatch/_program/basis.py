"""An LP's basis, kept so that a similar program can start from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .expressions import NamedBlock


@dataclass(frozen=True)
class Statuses:
    """The solver's status of each variable, or of each row."""

    blocks: list[NamedBlock]
    values: list[Any]

    def carried_to(self, blocks: list[NamedBlock], count: int, default: Any) -> list[Any]:
        """Blocks are matched by name and order, and from their ends: schedules differ most in their first periods."""
        source = np.full(count, len(self.values))
        unmatched = list(self.blocks)
        for block in blocks:
            twin = next((own for own in unmatched if own.name == block.name), None)
            if twin is None:
                continue
            unmatched.remove(twin)
            if shared := min(len(block.positions), len(twin.positions)):
                source[block.positions[-shared:]] = twin.positions[-shared:]
        values = [*self.values, default]
        return [values[position] for position in source.tolist()]


@dataclass(frozen=True)
class Basis:
    variables: Statuses
    rows: Statuses
