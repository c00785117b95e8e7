"""The last changes to a case: those that follow its demand and its options."""

from .._model import System
from .heat.data import ready_for_heat
from .network.events import with_branch_events
from .network.security import noting_outages
from .network.ties import with_ties
from .unserved import with_unserved_load


def ready_to_solve(system: System) -> System:
    """With the injections that no table lists, after all others."""
    if system.given_demand is None:
        return system
    return with_unserved_load(with_ties(noting_outages(with_branch_events(ready_for_heat(system)))))
