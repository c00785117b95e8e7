"""Small random cases of every feature mix and scale, set against SCIP.

With --systems they also have reserve products, markets, limits, events, water and networks, and the prices of those
that are not rescaled are set against differences of SCIP's optimum.

Exits with 1 on a false claim or an exception, or if more than 1 case in 200 is left open where SCIP, given the same
time, closes it.
"""

import argparse
import hashlib
import json
import os
import sys
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from claims import GAP, false_reports, judged
from price_differences import tried_prices
from random_cases import Sample
from random_operations import random_case
from random_systems import random_system
from rescaling import random_scale, rescaled_sample
from scip_model import CAREFUL, TIGHT, Answer, solve_with_scip
from statement import stated

import eld_dispatch as eld

MOST_OPEN_SHARE = 1 / 200
SLOW_SECONDS = 2
WARM_UP_CASES = 20  # enough kinds of case to compile the kernels before anything is timed
PRICES_OF_A_KIND = 2  # that are tried in each case

ANSWER_FORMAT = 3  # raise it when the model or `Answer` changes, so that kept answers are not used
SCIP_SECONDS = 10
SCIP_GAP = 1e-7
SCIP_CLOSED = ("optimal", "gaplimit", "infeasible")


@dataclass(frozen=True)
class Trial:
    status: str
    seconds: float
    scip: Answer
    scip_closes: bool
    false_claims: list[str]
    left_open: bool
    prices_tried: int = 0


def scip_answer(sample: Sample, settings: dict, file: Path | None) -> Answer:
    """Answers are kept under a digest of the case and SCIP's settings, so a changed case is solved afresh."""
    heading = (ANSWER_FORMAT, sample.options, SCIP_SECONDS, SCIP_GAP, settings)
    text = repr(heading) + "".join(table.to_csv() for table in sample.tables.values())
    key = hashlib.sha256(text.encode()).hexdigest()[:16]
    kept = json.loads(file.read_text()) if file and file.exists() else {}
    if key in kept:
        return Answer(**kept[key])
    answer = solve_with_scip(stated(sample.tables, **sample.options), SCIP_SECONDS, SCIP_GAP, settings)
    if file:
        draft = file.with_suffix(f".{os.getpid()}.tmp")  # an interrupted run must not leave half a file
        draft.write_text(json.dumps(kept | {key: asdict(answer)}))
        draft.replace(file)
    return answer


def solve(sample: Sample, method: str, time_limit: float) -> eld.Dispatch:
    case = eld.Case.from_frames(**sample.tables)
    return eld.solve(case, method=method, gap=GAP, time_limit=time_limit, **sample.options)


def run_trial(seed: int, options: argparse.Namespace) -> Trial:
    """Solve one case both ways, and print whatever is amiss."""
    sample, (money, power) = options.draw(seed), random_scale(seed)
    case, scaled = stated(sample.tables, **sample.options), rescaled_sample(sample, money, power)
    is_system = options.draw is random_system
    scip = scip_answer(sample, CAREFUL if is_system else TIGHT, options.answers)
    if scip.status == "infeasible" and not is_system:  # its presolve says so of about one case in fifty that is not
        scip = scip_answer(sample, CAREFUL, options.answers)
    label = (
        f"seed {seed} ({len(case.units)} units, {case.periods} periods; {', '.join(sample.features)}; "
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

    content, prices = result.to_dict(), []
    claims, refutes_scip = judged(content, case, scip, money, power)
    if result.status in ("optimal", "feasible"):
        claims += false_reports(content, stated(scaled.tables, **scaled.options))
    if is_system and money == power == 1:
        prices = list(tried_prices(result, case, np.random.default_rng(seed), PRICES_OF_A_KIND))
        claims += [str(price) for price in prices if not price.matches]
    if refutes_scip:
        print(f"SCIP REFUTED {label}: our dispatch holds at {result.cost / money:.10g}; SCIP's bound: {scip.bound}")
        scip_closes = False
    if claims:
        print(f"FALSE {label}: {'; '.join(claims)}")

    in_time = seconds <= 1.1 * options.time_limit + 1  # what a time limit promises
    left_open = scip_closes and not (result.status in ("optimal", "infeasible") and in_time)
    if left_open:
        print(f"OPEN {label}")
    return Trial(result.status, seconds, scip, scip_closes, claims, left_open, len(prices))


def summarise(trials: list[Trial]) -> bool:
    """Print the totals, and say whether they pass."""
    statuses = [trial.status for trial in trials]
    false = [trial for trial in trials if trial.false_claims]
    closed = [trial for trial in trials if trial.scip_closes]
    left_open = [trial for trial in closed if trial.left_open]
    print(f"{len(trials)} cases: " + ", ".join(f"{statuses.count(name)} {name}" for name in sorted(set(statuses))))
    print(f"Cases with a false claim: {len(false)}. Left open: {len(left_open)} of the {len(closed)} that SCIP closes.")
    if prices_tried := sum(trial.prices_tried for trial in trials):
        print(f"Prices set against a difference: {prices_tried}.")
    times = {"Ours": [trial.seconds for trial in trials], "SCIP": [trial.scip.seconds for trial in trials]}
    for name, seconds in times.items():
        median, ninth_decile, longest = np.percentile(seconds, [50, 90, 100])
        spread = f"median {median:.3f} s, 9 in 10 within {ninth_decile:.2f} s, longest {longest:.2f} s"
        slow = sum(own > SLOW_SECONDS for own in seconds)
        print(f"{name}: {sum(seconds):.0f} s in all, {spread}; {slow} over {SLOW_SECONDS} s")
    return not false and "error" not in statuses and len(left_open) <= MOST_OPEN_SHARE * len(trials)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", dest="draw", action="store_const", const=random_system, default=random_case)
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
        solve(options.draw(seed), options.method, time_limit=0.2)
    seeds = range(options.first_seed, options.first_seed + options.count)
    return 0 if summarise([run_trial(seed, options) for seed in seeds]) else 1


if __name__ == "__main__":
    sys.exit(main())
