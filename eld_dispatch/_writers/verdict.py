"""What a solution's status means, in words."""

import numpy as np

from .._components import Limits, ReserveProducts
from .._components.limits.results import missed_limits
from .._components.network.results import limits_hold_on, unserved_by_bus
from .._components.reserve_products.results import short_reserves
from .._model import ROUNDING_GAP, VIOLATED_ABOVE_MW, Audit, Solution, counted, listed, mw
from .._model.options import DEFAULT_GAP
from .wording import MONEY, cost_unit

_MOST_NAMED = 5  # periods or buses

_WHERE_LIMITS_HOLD = {
    "dc": "Branch limits hold on the DC flows only.",
    "linearised ac": "Branch limits hold on the linearised AC flows only.",
    "ac": "No limit was set on what is overloaded.",
    None: "No branch limits were applied.",
}


def verdict(solution: Solution) -> str:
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


def _broken(audit: Audit, periods: tuple[str, ...]) -> str:
    """A rule on time or energy is named, as no figure in MW describes it."""
    for group in audit.constraints:
        if group.measure != "MW" and group.violated.any():
            period, subject = np.argwhere(group.violated)[0]
            count = sum(int(each.violated.sum()) for each in audit.constraints)
            rule = f"{group.kind}, for {group.subjects[subject]} in period {periods[period]}"
            return f"The dispatch breaks {counted(count, 'constraint')}{':' if count == 1 else ', such as'} {rule}."
    return f"The dispatch breaks a constraint by {mw(audit.violation_mw)}."


def _standing(solution: Solution) -> str:
    audit, bound, money = solution.audit, solution.lower_bound, cost_unit(solution.system)
    if audit is None:
        return solution.reason or ""
    if not audit.feasible:
        broken = _broken(audit, solution.system.demand.periods)
        if bound is not None and audit.cost < bound:
            below = f"{_amount(bound - audit.cost)} {money} below the lower bound"
            return f"{broken} Its cost is {below}, so it cannot be feasible."
        return f"{broken} {solution.reason or _beside_optimum(solution)}".strip()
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
    if solution.cost is None or solution.lower_bound is None:
        return ""
    most, money = solution.cost - solution.lower_bound, cost_unit(solution.system)
    least = 0.0 if solution.least_cost is None else max(solution.cost - solution.least_cost, 0.0)
    amount = _amount(most) if _amount(most) == _amount(least) else f"between {_amount(least)} and {_amount(most)}"
    return f"Its cost is {amount} {money} above the optimum."
