"""Networks beside pandapower's own OPF. Our times include importing the net."""

import logging
import resource
import time
import warnings

import pandapower
import pandapower.networks
from common import timed

import eld_dispatch as eld


def side_by_side(net: pandapower.pandapowerNet, run: str, rounds: int, **options: object) -> str:
    """The two take turns, so that a change in the machine's speed falls on both. Each one's best time counts."""

    def ours() -> str:
        return f"cost {eld.solve(eld.from_pandapower(net), **options).cost:.2f}"

    def theirs() -> str:
        try:
            getattr(pandapower, run)(net)
        except pandapower.OPFNotConverged:
            return "did not converge"
        return f"cost {net.res_cost:.2f}"

    turns = [(timed(ours, 1), timed(theirs, 1)) for _ in range(rounds)]
    best = (min(own) for own in zip(*turns, strict=True))
    return "; ".join(
        f"{name} {seconds:.3f} s, {outcome}" for name, (seconds, outcome) in zip(("eld", run), best, strict=True)
    )


def main() -> None:
    logging.disable(logging.ERROR)
    warnings.simplefilter("ignore")
    for name, load in (("case118", 1), ("case300", 1), ("case30", 1.3)):
        net = getattr(pandapower.networks, name)()
        net.load["p_mw"] *= load
        print(f"{name}, load × {load}")
        print(f"  DC: {side_by_side(net, 'rundcopp', 20, no_losses=True, method='exact')}")
        print(f"  AC: {side_by_side(net, 'runopp', 4)}")
    for options in ({}, {"no_line_limits": True}):
        started = time.perf_counter()
        result = eld.solve("pandapower:case9241pegase", **options)
        seconds, memory = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"case9241pegase {options}: {seconds:.1f} s, peak {memory:.0f} MB, {result} {(result.reason or '')[:130]}"
        )


if __name__ == "__main__":
    main()
