"""What a solution's status means, in words."""

from typing import NamedTuple

import numpy as np

from .._components import Limits, ReserveProducts, commits
from .._components.limits.results import missed_limits
from .._components.network.results import limits_hold_on, unserved_by_bus
from .._components.reserve_products.results import short_reserves
from .._model import ROUNDING_GAP, VIOLATED_ABOVE_MW, Audit, Constraints, Solution, counted, listed, mw
from .._model.audit import OUTPUT_LIMITS
from .._model.options import DEFAULT_GAP
from .claims import on_claims
from .result_tables import WHILE_OFF
from .wording import MONEY, cost_unit

_MOST_NAMED = 5  # periods or buses
_SYSTEM = "system"  # the subject of a constraint on all units
_TIED_DECIMALS = 6  # a unit over its limit misses the balance by just as much, and is named first

_WHERE_LIMITS_HOLD = {
    "dc": "Branch limits hold on the DC flows only.",
    "linearised ac": "Branch limits hold on the linearised AC flows only.",
    "ac": "No limit was set on what is overloaded.",
    None: "No branch limits were applied.",
}


class Violation(NamedTuple):
    rule: str
    subject: str
    when: str
    size_mw: float  # to rank it by
    amount: str  # in its own measure; none for a rule that is simply kept or not

    @property
    def in_brief(self) -> str:
        return self.rule if self.subject == _SYSTEM else f"{self.rule}, for {self.subject}"

    @property
    def in_full(self) -> str:
        return f"{self.in_brief}{self.when}" + (f", by {self.amount}" if self.amount else "")


def verdict(solution: Solution) -> str:
    return f"{on_rules(solution)} {on_claims(solution)}".strip()


def on_rules(solution: Solution) -> str:
    return " ".join([*shortcomings(solution).values(), _standing(solution)]).strip()


def shortcomings(solution: Solution) -> dict[str, str]:
    """What the dispatch pays to leave undone: a sentence, by a few words for the banner."""
    system = solution.system
    sentences = {
        "unserved load": unserved_load(solution),
        "reserve short": short_reserves(solution, ReserveProducts.of(system)),
        "a limit missed": missed_limits(solution, Limits.of(system)),
    }
    return {words: sentence for words, sentence in sentences.items() if sentence}


def unserved_load(solution: Solution) -> str:
    """How much, when and where; nothing if all load is served."""
    system, network = solution.system, solution.system.network
    if solution.audit is None:
        return ""
    unserved_mw = solution.audit.output_mw[:, system.unserved_units].sum(axis=1)
    short = np.flatnonzero(unserved_mw > VIOLATED_ABOVE_MW)
    if not len(short):
        return ""
    where = ""
    if network:
        by_bus = unserved_by_bus(solution).sum(axis=0)
        buses = [network.buses[bus] for bus in np.argsort(-by_bus, kind="stable") if by_bus[bus] > VIOLATED_ABOVE_MW]
        where = f", at {'bus' if len(buses) == 1 else 'buses'} {listed(buses, _MOST_NAMED)}" if buses else ""
    if system.shape[0] == 1:
        return f"Load is unserved: {_amount(unserved_mw[0])} MW{where}."
    energy, worst = _amount(unserved_mw.sum() * system.period_hours), int(unserved_mw.argmax())
    most = f"The most is {_amount(unserved_mw[worst])} MW, in period {system.demand.periods[worst]}."
    return f"Load is unserved: {energy} MWh in {counted(len(short), 'period')}{where}. {most}"


def worst_violations(solution: Solution) -> list[Violation]:
    """The worst; and after it, if that is of the whole system, the worst of any one unit or branch."""
    groups = [group for group in solution.audit.constraints if group.violated.any()] if solution.audit else []
    found = [_worst_of(solution, group) for group in groups]
    found.sort(key=lambda own: (-round(own.size_mw, _TIED_DECIMALS), own.subject == _SYSTEM))
    of_one = next((own for own in found if own.subject != _SYSTEM), None)
    return [found[0], of_one] if of_one and of_one is not found[0] else found[:1]


def _worst_of(solution: Solution, group: Constraints) -> Violation:
    periods = solution.system.demand.periods
    period, subject = np.unravel_index(np.where(group.violated, group.violation_mw, 0.0).argmax(), group.violated.shape)
    size_mw = float(group.violation_mw[period, subject])
    amount = mw(size_mw) if group.measure == "MW" else f"{size_mw * group.per_mw:,.6g} {group.measure}"
    is_off = commits(solution.system) and group.kind in OUTPUT_LIMITS and not solution.on[period, subject]
    when = f" in period {periods[period]}" if len(periods) > 1 else ""
    rule = WHILE_OFF if is_off else group.kind
    return Violation(rule, group.subjects[subject], when, size_mw, amount if group.measure else "")


def _broken(solution: Solution, audit: Audit) -> str:
    count, worst = sum(int(group.violated.sum()) for group in audit.constraints), worst_violations(solution)
    if not worst:  # an output is not a number
        return f"The dispatch breaks a constraint by {mw(audit.violation_mw)}."
    lead = (
        "The dispatch breaks 1 constraint:"
        if count == 1
        else f"The dispatch breaks {count:,} constraints. The worst is"
    )
    return f"{lead} {'; then '.join(own.in_full for own in worst)}."


def on_tolerance(solution: Solution) -> str:
    """What a check's tolerance, or the rounding of its outputs, has to do with its misses."""
    audit, tolerance = solution.audit, solution.tolerance
    if audit and solution.is_undecided and tolerance is None:
        return (
            "The misses are those of the plainest reading of what the dispatch leaves open. No reading that passes "
            "was found, and none was ruled out; a longer --time-limit may settle it."
        )
    if rounding := solution.rounding:
        return f"The misses are within the rounding of the digits given: --tolerance {rounding.as_typed} passes it."
    if audit is None or tolerance is None or audit.feasible:
        return ""
    excused = sum(int(group.excused.sum()) for group in audit.constraints if group.excused is not None)
    if solution.passes_by_tolerance:
        return (
            f"The dispatch passes only by the tolerance of {tolerance}: as given it misses "
            f"{counted(excused, 'constraint')}, but outputs within that of these meet them all."
        )
    near = f"dispatch within the tolerance of {tolerance} of these outputs"
    said = f"No {near} meets all constraints."
    if solution.is_undecided:
        said = f"No feasible {near} was found, and none was ruled out; a longer --time-limit may settle it."
    return (
        f"{said} Not listed: {counted(excused, 'constraint')} missed by no more than it explains." if excused else said
    )


def _not_strictly_feasible(solution: Solution, audit: Audit) -> str:
    if solution.passes_by_tolerance:
        overloads = _overloads(solution)
        sentences = [on_tolerance(solution), overloads and f"The closing AC flow overloads {overloads}."]
    else:
        sentences = [_broken(solution, audit), on_tolerance(solution)]
    return " ".join(filter(None, [*sentences, solution.reason or _beside_optimum(solution)]))


def _standing(solution: Solution) -> str:
    audit, bound, money = solution.audit, solution.lower_bound, cost_unit(solution.system)
    if audit is None:
        return solution.reason or ""
    if not audit.feasible:
        return _not_strictly_feasible(solution, audit)
    if overloads := _overloads(solution):
        met = f"The closing AC flow overloads {overloads}. {_WHERE_LIMITS_HOLD[limits_hold_on(solution)]} "
        met += "The other constraints are met"
    elif shortcomings(solution):
        met = "All other constraints are met"
    else:
        met = "All constraints are met"
    if bound is None:
        return f"{met}. How far the cost is above the optimum is not proved."
    if solution.status == "optimal":
        room = audit.cost - bound
        within = "" if _is_nothing(room, solution.gap or 0.0) else f" by more than {_amount(room)} {money}"
        return f"{met}, and it is proved that no dispatch is cheaper{within}."
    if solution.checked:
        return f"{met}. {_beside_optimum(solution)}"
    room_text = f"{_amount(audit.cost - bound)} {money}" + (f" ({100 * solution.gap:.2g}%)" if solution.gap else "")
    return f"{met}. A cheaper dispatch, if there is one, saves at most {room_text}."


def _is_nothing(room: float, gap: float) -> bool:
    """Where costs are in millions, what rounds to 0.00 may still be much of the cost."""
    return gap <= ROUNDING_GAP or (gap <= DEFAULT_GAP and MONEY.text(room) == MONEY.text(0.0))


def _overloads(solution: Solution) -> str:
    """Each overloaded branch in its worst period, the worst first."""
    network, ac, periods = solution.system.network, solution.ac, solution.system.demand.periods
    if network is None or ac is None:
        return ""
    excess = np.where(ac.overloaded, ac.loading - ac.max_loading, 0.0)
    branches = sorted(np.flatnonzero(ac.overloaded.any(axis=0)), key=lambda branch: -excess[:, branch].max())
    texts = []
    for branch in branches:
        period = int(excess[:, branch].argmax())
        when = f" in period {periods[period]}" if len(periods) > 1 else ""
        loading, allowed = 100 * ac.loading[period, branch], 100 * ac.max_loading[branch]
        decimals = 1 if loading - allowed >= 0.1 else 4
        texts.append(f"{network.branches[branch]} ({loading:.{decimals}f}% loaded{when}, limit {allowed:g}%)")
    return listed(texts)


def _amount(cost: float) -> str:
    return f"{cost:,.2f}" if abs(cost) >= 0.1 else f"{cost:.2g}"


def _beside_optimum(solution: Solution) -> str:
    audit, bound, excess = solution.audit, solution.lower_bound, solution.excess_cost
    if audit is None or bound is None:
        return ""
    most, money = audit.cost - bound, cost_unit(solution.system)
    if most < 0:
        return f"Its cost is {_amount(-most)} {money} below the lower bound, which only its misses make possible."
    if not audit.feasible and (excess is None or excess < 0):
        cheaper = f"is {_amount(-excess)} {money} less than the best feasible one found, and " if excess else ""
        return f"Its cost {cheaper}says nothing of the optimum, as it misses constraints."
    least = excess or 0.0
    amount = _amount(most) if _amount(most) == _amount(least) else f"between {_amount(least)} and {_amount(most)}"
    return f"Its cost is {amount} {money} above the optimum."
