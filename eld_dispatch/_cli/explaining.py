"""`eld diff` and `eld why`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._model import CaseError, Columns, Section, counted
from .._model.reading import caveat
from .._writers.terminal import print_section, say
from .._writers.wording import ENERGY, MONEY, POWER, TEXT
from . import options as shared
from .console import INFEASIBLE, console, print_json, with_progress
from .options import PeriodOptions, ProofOptions, ReadingOptions, RuleOptions, SearchOptions, keywords

if TYPE_CHECKING:
    from .._api.difference import Difference

_MOST_ROWS = 15  # of a table or a list in the terminal
_LEAST_SHOWN_COST, _LEAST_SHOWN_MWH = 0.005, 0.05  # less would be printed as 0
_STYLES = {
    "unit": ("Unit", TEXT),
    "period": ("Period", TEXT),
    "cost": ("Change of cost", MONEY),
    "energy": ("Change of energy (MWh)", ENERGY),
    "a_mw": ("A (MW)", POWER),
    "b_mw": ("B (MW)", POWER),
    "state": ("State", TEXT),
}
_SIDE = "A report, our JSON, or a case, which is solved first."


def diff(
    a: Annotated[str, typer.Argument(metavar="A", help=_SIDE)],
    b: Annotated[str, typer.Argument(metavar="B", help="The same. Each change is B's figure less A's.")],
    reading: ReadingOptions,
    periods: PeriodOptions,
    rules: RuleOptions,
    search: SearchOptions,
    proof: ProofOptions,
    emission_cap: shared.EmissionCap = None,
    as_json: shared.Json = False,
) -> None:
    """Say what changed between two results or cases, and what it cost."""
    from .._api.case import Case
    from .._api.difference import difference, result_in

    first, second = (result_in(given, side) or reading.load(given) for given, side in ((a, "A"), (b, "B")))
    if reading != ReadingOptions() and not (isinstance(first, Case) or isinstance(second, Case)):
        raise CaseError("A and B are both results, so the options for reading a case do not apply")
    defaults = keywords(PeriodOptions(), RuleOptions(), SearchOptions(), ProofOptions(), emission_cap=None)
    given = keywords(periods, rules, search, proof, emission_cap=emission_cap)
    options = {name: value for name, value in given.items() if value != defaults[name]}
    found = with_progress(lambda progress: difference(first, second, options, progress))
    if as_json:
        print_json(found.to_dict())
    else:
        _print_difference(found)
    if found.cost_change is None:
        raise typer.Exit(INFEASIBLE)


def why(
    case: shared.CaseName,
    unit: Annotated[str, typer.Argument(metavar="UNIT", help="The name of a unit or a store.")],
    reading: ReadingOptions,
    periods: PeriodOptions,
    rules: RuleOptions,
    search: SearchOptions,
    proof: ProofOptions,
    period: Annotated[
        str | None, typer.Option("--period", metavar="PERIOD", help="By default the highest demand at which it is off.")
    ] = None,
    emission_cap: shared.EmissionCap = None,
    as_json: shared.Json = False,
) -> None:
    """Say why a unit is off, or at its output, and what forcing it would cost."""
    from .._api import explanation

    loaded, options = reading.load(case), keywords(periods, rules, search, proof, emission_cap=emission_cap)
    answer = with_progress(lambda progress: explanation.why(loaded, unit, period, progress=progress, **options))
    if as_json:
        print_json(answer.to_dict())
    else:
        for note in answer.notes:
            say(console(), f"Note: {note}")
        say(console(), answer.reason, "bold")
        if answer.forcing:
            say(console(), answer.forcing)
        if answer.guesses:
            say(console(), caveat(answer.guesses), "yellow")
    if answer.period is None:
        raise typer.Exit(INFEASIBLE)


def _print_difference(found: "Difference") -> None:
    from .._writers.changed_inputs import in_words

    out = console()
    for side, own in (("A", found.a), ("B", found.b)):
        cost = "" if own["cost"] is None else f", {MONEY.text(own['cost'])}"
        say(out, f"{side}: {own['source']} ({own['status']}{cost})", "bold")
        if own["guesses"]:
            say(out, caveat(own["guesses"]), "yellow")
    for note in found.notes:
        say(out, f"Note: {note}")
    if (inputs := found.changed_inputs) is not None:
        say(out, "\nChanged inputs" if inputs else "\nNo changed input is found.", "bold")
        for entry in inputs[:_MOST_ROWS]:
            say(out, in_words(entry))
        if len(inputs) > _MOST_ROWS:
            say(out, f"... and {counted(len(inputs) - _MOST_ROWS, 'more change')}, which --json holds", "dim")
    energy = found.energy_change_mwh
    units: list[dict[str, Any]] = [
        {"unit": name, "cost": cost, "energy": energy.get(name)}
        for name, cost in (dict.fromkeys(energy) | found.by_unit).items()
        if abs(cost or 0.0) >= _LEAST_SHOWN_COST or abs(energy.get(name, 0.0)) >= _LEAST_SHOWN_MWH
    ]
    _print_largest("By unit", units, [abs(row["cost"] or 0.0) for row in units])
    if len(found.by_period) > 1:
        costs = {name: cost for name, cost in found.by_period.items() if abs(cost) >= _LEAST_SHOWN_COST}
        periods = [{"period": name, "cost": cost} for name, cost in costs.items()]
        _print_largest("By period", periods, [abs(cost) for cost in costs.values()])
    outputs = [{name: row[name] for name in ("period", "unit", "a_mw", "b_mw")} | _switch(row) for row in found.outputs]
    _print_largest("Outputs", outputs, [abs(row["b_mw"] - row["a_mw"]) for row in found.outputs])
    say(out, f"\n{found.verdict}", "bold")


def _switch(row: dict[str, Any]) -> dict[str, str]:
    return {"state": {(False, True): "now on", (True, False): "now off"}.get((row["a_on"], row["b_on"]), "")}


def _print_largest(title: str, rows: list[dict[str, Any]], sizes: list[float]) -> None:
    """In their own order."""
    shown = sorted(sorted(range(len(rows)), key=lambda row: -sizes[row])[:_MOST_ROWS])
    columns: Columns = {name: [rows[row][name] for row in shown] for name in (rows[0] if rows else ())}
    hidden = len(rows) - len(shown)
    footnote = f"... and {counted(hidden, 'smaller change')}, which --json holds" if hidden else ""
    print_section(console(), Section(title, columns, styles=_STYLES, footnote=footnote, is_whole=True))
