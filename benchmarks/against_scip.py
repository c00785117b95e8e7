"""Small random cases of every feature mix and scale, set against SCIP.

Exits with 1 on a false claim or an exception, or if more than 1 case in 200 is left open where SCIP, given the same
time, closes it.
"""

import argparse
import hashlib
import json
import os
import sys
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from random_cases import Tables, emission_price, random_scale, rescaled
from random_operations import case_features, case_tables
from recomputation import costs, hourly_cost, violation_mw
from scip_model import Answer, solve_with_scip
from statement import Schedule, Statement, stated

import eld_dispatch as eld

GAP = 1e-6
MOST_OPEN_SHARE = 1 / 200
TOLERANCE_MW = 1.001e-6  # the audit's, with room for rounding in sums of up to a million MW
ROUNDING = 1e-11  # of the sizes of the costs that are summed
SLOW_SECONDS = 2
WARM_UP_CASES = 20  # enough kinds of case to compile the kernels before anything is timed

ANSWER_FORMAT = 2  # raise it when the model or `Answer` changes, so that kept answers are not used
SCIP_SECONDS = 10
SCIP_GAP = 1e-7
SCIP_TOLERANCE = 1e-9
SCIP_BOUND_ERROR = 1e-6  # a share of the sizes of the costs; only a cost further under SCIP's bound is clearly below it
SCIP_CLOSED = ("optimal", "gaplimit", "infeasible")
TRULY_FEASIBLE_MW = 1e-7  # in the unscaled case; a dispatch that misses by more is no evidence
# A reserve that is held with nothing to spare fixes the total output, and a miss then frees outputs only through the
# differences between their loss factors: by this many MW for each MW, or so.
MOVE_THROUGH_LOSSES = 1000


@dataclass(frozen=True)
class Evidence:
    """A dispatch, recomputed in the unscaled case."""

    cost: float
    violation_mw: float
    size: float  # the sum of the costs without their signs
    doubt: float  # how much of the cost may be owed to the violation and to rounding

    @property
    def truly_feasible(self) -> bool:
        return self.violation_mw <= TRULY_FEASIBLE_MW


@dataclass(frozen=True)
class Trial:
    status: str
    seconds: float
    scip: Answer
    scip_closes: bool
    false_claims: list[str]
    left_open: bool


def reported(result: eld.Dispatch, case: Statement, power: float = 1.0) -> Schedule:
    """The result's schedule, with every MW divided by `power`."""
    units = [unit.row["unit"] for unit in case.units]
    stores = [store["unit"] for store in case.stores]
    unserved = np.zeros(len(case.demand)) if case.unserved_price is None else result.periods.unserved_mw.to_numpy(float)
    return Schedule(
        output=result.schedule[units].to_numpy(float) / power,
        running=result.running[units].to_numpy(bool),
        store_output=result.schedule[stores].to_numpy(float) / power,
        unserved=unserved / power,
    )


def evidence(case: Statement, schedule: Schedule) -> Evidence:
    violation, parts = violation_mw(case, schedule), costs(case, schedule, reach_mw=TRULY_FEASIBLE_MW)
    size = float(np.abs(parts).sum())
    return Evidence(float(parts.sum()), violation, size, violation * worth_of_a_mw(case) + ROUNDING * size)


def worth_of_a_mw(case: Statement) -> float:
    """From above: each unit and the balance miss by 1 MW in every period, made up at the dearest price."""
    step = 1e-3
    prices = [case.unserved_price or 0.0]
    for unit in case.units:
        inside = [p for curve in unit.curves for p in np.linspace(curve["pmin"], curve["pmax"], 12)[1:-1]]
        prices += [abs(hourly_cost(case, unit, p + step) - hourly_cost(case, unit, p)) / step for p in inside]
    worth = (len(case.units) + 1) * max(prices)
    if case.losses is not None and np.any(case.reserve):
        worth *= MOVE_THROUGH_LOSSES
    return worth * case.hours * len(case.demand)


def false_reports(result: eld.Dispatch, case: Statement) -> Iterator[str]:
    """What a recomputation does not confirm, in the case as it was solved."""
    schedule = reported(result, case)
    if not (violation := violation_mw(case, schedule)) <= TOLERANCE_MW:
        yield f"the dispatch breaks a constraint by {violation:.2e} MW"
    # Within the tolerance of a change of fuel, either cost is right.
    cheapest, strict = costs(case, schedule, reach_mw=TOLERANCE_MW), costs(case, schedule)
    rounding = ROUNDING * np.abs(strict).sum()
    if not cheapest.sum() - rounding <= result.cost <= strict.sum() + rounding:
        yield f"the cost is given as {result.cost:.10g}, and is {strict.sum():.10g}"


def false_proofs(result: eld.Dispatch, money: float, known: Evidence) -> Iterator[str]:
    """The claims that a truly feasible dispatch refutes."""
    reached = (known.cost + known.doubt) * money
    refutation = f"but a dispatch costs {known.cost * money:.10g}"
    if result.status == "infeasible":
        yield f"infeasible, {refutation}"
    if result.lower_bound is not None and result.lower_bound > reached:
        yield f"the bound is {result.lower_bound:.10g}, {refutation}"
    if result.status == "optimal" and result.cost - GAP * abs(result.cost) > reached:
        yield f"optimal at {result.cost:.10g}, {refutation}"


def beats_scip(ours: Evidence, scip: Answer) -> bool:
    if scip.status == "infeasible":
        return True
    return scip.bound is not None and ours.cost + ours.doubt < scip.bound - SCIP_BOUND_ERROR * ours.size


def scip_answer(tables: Tables, file: Path | None) -> Answer:
    """Answers are kept under a digest of the case and SCIP's settings, so a changed case is solved afresh."""
    settings = (ANSWER_FORMAT, emission_price(tables), SCIP_SECONDS, SCIP_GAP, SCIP_TOLERANCE)
    text = repr(settings) + "".join(table.to_csv() for table in tables.values())
    key = hashlib.sha256(text.encode()).hexdigest()[:16]
    kept = json.loads(file.read_text()) if file and file.exists() else {}
    if key in kept:
        return Answer(**kept[key])
    answer = solve_with_scip(stated(tables, emission_price(tables)), SCIP_SECONDS, SCIP_GAP, SCIP_TOLERANCE)
    if file:
        draft = file.with_suffix(f".{os.getpid()}.tmp")  # an interrupted run must not leave half a file
        draft.write_text(json.dumps(kept | {key: asdict(answer)}))
        draft.replace(file)
    return answer


def solve(tables: Tables, method: str, time_limit: float) -> eld.Dispatch:
    case = eld.Case.from_frames(**tables)
    return eld.solve(case, method=method, gap=GAP, time_limit=time_limit, emission_price=emission_price(tables))


def run_trial(seed: int, options: argparse.Namespace) -> Trial:
    """Solve one case both ways, and print whatever is amiss."""
    tables, (money, power) = case_tables(seed), random_scale(seed)
    case, scaled = stated(tables, emission_price(tables)), rescaled(tables, money, power)
    scip = scip_answer(tables, options.answers)
    label = (
        f"seed {seed} ({len(case.units)} units, {len(case.demand)} periods; {', '.join(case_features(seed))}; "
        f"money × {money:.3g}, power × {power:.3g}; SCIP {scip.status} in {scip.seconds:.2f} s)"
    )
    scip_closes, started = scip.status in SCIP_CLOSED, time.perf_counter()
    try:
        result = solve(scaled, options.method, options.time_limit)
    except Exception as error:
        print(f"ERROR {label}: {error!r}")
        return Trial("error", time.perf_counter() - started, scip, scip_closes, [], left_open=scip_closes)
    seconds = time.perf_counter() - started
    label += f": {result.status}, gap {'none' if result.gap is None else f'{result.gap:.1e}'}, {seconds:.2f} s"

    claims, dispatches = [], []
    if theirs := scip.schedule():
        dispatches.append(evidence(case, theirs))
    if result.status in ("optimal", "feasible"):
        claims += false_reports(result, stated(scaled, emission_price(scaled)))
        ours = evidence(case, reported(result, case, power))
        dispatches.append(ours)
        if beats_scip(ours, scip) and ours.truly_feasible:
            print(f"SCIP REFUTED {label}: our dispatch holds at {ours.cost:.10g} unscaled; SCIP's bound: {scip.bound}")
            scip_closes = False
        elif beats_scip(ours, scip):
            claims.append(f"the cost, {ours.cost:.10g} unscaled, is below what SCIP proves (bound {scip.bound})")
    if feasible := [dispatch for dispatch in dispatches if dispatch.truly_feasible]:
        claims += false_proofs(result, money, min(feasible, key=lambda dispatch: dispatch.cost))
    if claims:
        print(f"FALSE {label}: {'; '.join(claims)}")

    in_time = seconds <= 1.1 * options.time_limit + 1  # what a time limit promises
    left_open = scip_closes and not (result.status in ("optimal", "infeasible") and in_time)
    if left_open:
        print(f"OPEN {label}")
    return Trial(result.status, seconds, scip, scip_closes, claims, left_open)


def summarise(trials: list[Trial]) -> bool:
    """Print the totals, and say whether they pass."""
    statuses = [trial.status for trial in trials]
    false = [trial for trial in trials if trial.false_claims]
    closed = [trial for trial in trials if trial.scip_closes]
    left_open = [trial for trial in closed if trial.left_open]
    print(f"{len(trials)} cases: " + ", ".join(f"{statuses.count(name)} {name}" for name in sorted(set(statuses))))
    print(f"Cases with a false claim: {len(false)}. Left open: {len(left_open)} of the {len(closed)} that SCIP closes.")
    times = {"Ours": [trial.seconds for trial in trials], "SCIP": [trial.scip.seconds for trial in trials]}
    for name, seconds in times.items():
        median, ninth_decile, longest = np.percentile(seconds, [50, 90, 100])
        spread = f"median {median:.3f} s, 9 in 10 within {ninth_decile:.2f} s, longest {longest:.2f} s"
        slow = sum(own > SLOW_SECONDS for own in seconds)
        print(f"{name}: {sum(seconds):.0f} s in all, {spread}; {slow} over {SLOW_SECONDS} s")
    return not false and "error" not in statuses and len(left_open) <= MOST_OPEN_SHARE * len(trials)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--method", choices=("exact", "auto", "cdmde"), default="exact")
    parser.add_argument("--time-limit", type=float, default=SCIP_SECONDS, help="our seconds; by default SCIP's")
    parser.add_argument("--answers", type=Path, help="a JSON file that keeps SCIP's answers between runs")
    options = parser.parse_args()
    if options.first_seed < 0 or options.count < 1:
        parser.error("--first-seed must be at least 0, and --count at least 1")
    sys.stdout.reconfigure(line_buffering=True)
    print(f"Testing {Path(eld.__file__).parent}")
    for seed in range(WARM_UP_CASES):
        solve(case_tables(seed), options.method, time_limit=0.2)
    seeds = range(options.first_seed, options.first_seed + options.count)
    return 0 if summarise([run_trial(seed, options) for seed in seeds]) else 1


if __name__ == "__main__":
    sys.exit(main())
