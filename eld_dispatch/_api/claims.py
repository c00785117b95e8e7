"""Runs that were made elsewhere, set against a case's proof. They have no outputs, so they cannot be audited."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._model import CaseError, Solution, System, counted, listed
from .._model.comparison import SAME_COST, AuditedRun
from .._model.text import unique_labels
from .._readers.cells import key
from .._readers.claimed_runs import ClaimedRun
from .entries import Elsewhere

_MOST_ROUNDING = 1e-3  # as a share of a cost, however few digits it has


class CaseClaims(NamedTuple):
    """One algorithm's runs on one case."""

    path: Path
    claims: list[ClaimedRun]
    notes: tuple[str, ...]


def claims_by_case(name: str, entry: Elsewhere, systems: Sequence[System]) -> list[CaseClaims]:
    """A table may call a case by its name, or by its file's."""
    by_file = unique_labels([key(Path(system.label).name) for system in systems])
    by_stem = unique_labels([key(Path(system.label).stem) for system in systems])
    positions = by_file | by_stem | unique_labels([key(system.name) for system in systems])
    exact = {system.name: position for position, system in enumerate(systems)}
    claims: list[list[ClaimedRun]] = [[] for _ in systems]
    others: dict[str, None] = {}
    for claim in entry.claims:
        if not claim.case and len(systems) > 1:
            raise CaseError(f"{entry.path}: with several cases it needs a column named case, to say which a run is of")
        position = exact.get(claim.case, positions.get(key(claim.case))) if claim.case else 0
        if position is None:
            others[claim.case] = None
        else:
            claims[position].append(claim)
    if lacking := [system.name for system, own in zip(systems, claims, strict=True) if not own]:
        instead = f"; it has runs of {listed(others)}" if others else ""
        raise CaseError(f"{entry.path}: {name} has no run of {listed(lacking)}{instead}")
    left_out = [f"{entry.path.name}: the runs of other cases are left out: {listed(others)}."] if others else []
    return [CaseClaims(entry.path, own, (*entry.notes, *left_out)) for own in claims]


def judged_claims(claims: Sequence[ClaimedRun], solution: Solution, checkpoints: int) -> tuple[AuditedRun, ...]:
    no_history = np.full(checkpoints, np.inf)
    return tuple(
        AuditedRun(_credited(own, solution), None, own.evaluations, own.seconds, no_history, claimed_cost=own.cost)
        for own in claims
    )


def _credited(claim: ClaimedRun, solution: Solution) -> float | None:
    """None if no dispatch can cost so little. Rounding neither wins nor loses against a run that is exact."""
    if claim.cost is None or solution.proved_infeasible:
        return None
    if solution.lower_bound is None:
        return claim.cost
    digit, noise = min(claim.last_digit, _MOST_ROUNDING * abs(claim.cost)), SAME_COST * abs(claim.cost)
    if claim.cost + digit + noise < solution.lower_bound:  # a whole digit, as it may have been cut off
        return None
    optimum = solution.cost if solution.status == "optimal" else None
    if optimum is not None and claim.cost - digit / 2 <= optimum <= claim.cost + digit:
        return optimum
    return max(claim.cost, solution.lower_bound)


def claim_notes(name: str, claims: Sequence[ClaimedRun], solution: Solution, budget: int | None) -> Iterator[str]:
    """`budget` is that of the runs that were made here, if any were."""
    costed = [claim for claim in claims if claim.cost is not None]
    if impossible := [claim for claim in costed if _credited(claim, solution) is None]:
        least = min(impossible, key=lambda claim: claim.cost or 0.0)
        proof = "the case is infeasible"
        if not solution.proved_infeasible:
            proof = f"no dispatch costs less than the proved bound of {solution.lower_bound:,.4f}"
        yield (
            f"{name} claims an impossible cost in {len(impossible)} of {counted(len(claims), 'run')}, down to "
            f"{least.cost:,.4f} ({least.place}): {proof}. Such a run broke a rule or had other data, and ranks last."
        )
    elif costed and solution.lower_bound is None:
        yield f"There is no lower bound against which to check the costs that {name} claims."
    most = max(claim.evaluations or 0 for claim in claims)
    if budget is not None and most > budget:
        yield f"{name} used up to {most:,} evaluations, and the runs made here had {budget:,}."
