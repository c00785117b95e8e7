"""The figures that are claimed for a dispatch, in words and as JSON."""

import math
from typing import Any

from .._model import Solution
from .._model.claims import CheckedFigure, VariantFit
from .wording import cost_unit

FIGURE_NAMES = {
    "cost": "cost",
    "fuel_cost": "fuel cost",
    "loss_mw": "loss",
    "generation_mw": "total output",
    "emission": "emission",
}
_LEAST_DECIMALS, _MOST_DECIMALS = 2, 6


def claims_dict(solution: Solution) -> dict[str, Any]:
    """Only a check has these keys."""
    claims = [
        {
            "figure": claim.printed.figure,
            "label": claim.printed.label,
            "claimed": claim.printed.value,
            "true": claim.true,
            "allowed": claim.allowed,
            "holds": None if claim.is_open else claim.holds,
            "below_bound": is_below_bound(solution, claim),
        }
        for claim in solution.claims
    ]
    variants = [
        {"name": fit.name, "explains": list(fit.explains), "explains_all": fit.explains_all}
        for fit in solution.variants
    ]
    return {"claims": claims, "variants": variants} if solution.checked else {}


def is_below_bound(solution: Solution, claim: CheckedFigure) -> bool:
    """No dispatch that keeps the rules costs so little."""
    is_whole_cost = claim.is_cost and solution.cost is not None and math.isclose(claim.true, solution.cost)
    bound = solution.lower_bound
    return is_whole_cost and bound is not None and claim.printed.value + claim.allowed < bound


def on_claims(solution: Solution) -> str:
    sentences = [_unmet_claim(solution, claim) for claim in solution.claims if not claim.holds]
    if true := list(dict.fromkeys(FIGURE_NAMES[claim.printed.figure] for claim in solution.claims if claim.holds)):
        verb = "is that" if len(true) == 1 else "are those"
        sentences.append(f"The claimed {_joined(true)} {verb} of the outputs, to the digits printed.")
    return " ".join([*sentences, *map(_fit, solution.variants)])


def _unmet_claim(solution: Solution, claim: CheckedFigure) -> str:
    printed = claim.printed
    measure = f" {cost_unit(solution.system)}" if claim.is_cost else "" if printed.figure == "emission" else " MW"
    decimals = min(max(round(-math.log10(printed.last_digit)), 0), _MOST_DECIMALS)
    claimed, true = f"{printed.value:,.{decimals}f}", f"{claim.true:,.{max(decimals, _LEAST_DECIMALS)}f}"
    stated = f"The claimed {FIGURE_NAMES[printed.figure]} is {claimed}{measure}"
    if claim.is_open:
        return f"{stated}. That cannot be checked without the heat: with the cheapest, the outputs give {true}."
    sentence = f"{stated}, but the outputs give {true}."
    return sentence + (" No feasible dispatch costs so little." if is_below_bound(solution, claim) else "")


def _fit(fit: VariantFit) -> str:
    if not fit.explains:
        return f"The claimed cost is the optimum of other data, though these outputs do not give it there: {fit.name}."
    if fit.explains_all:
        return f"All of it fits other data: {fit.name}."
    return f"Other data would explain the {_joined([FIGURE_NAMES.get(own, own) for own in fit.explains])}: {fit.name}."


def _joined(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
