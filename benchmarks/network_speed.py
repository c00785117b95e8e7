"""Networks beside pandapower's own OPF. Our times include importing the net."""

import logging
import resource
import time
import warnings

import pandapower
import pandapower.networks
from common import timed

import eld_dispatch as eld


def theirs(run: str, net: pandapower.pandapowerNet) -> str:
    def attempt() -> str:
        try:
            getattr(pandapower, run)(net)
        except pandapower.OPFNotConverged:
            return "did not converge"
        return f"cost {net.res_cost:.2f}"

    attempt()
    seconds, outcome = timed(attempt, 3)
    return f"{run} {seconds:.3f} s, {outcome}"


def ours(net: pandapower.pandapowerNet, **options: object) -> str:
    seconds, result = timed(lambda: eld.solve(eld.from_pandapower(net), **options))
    return f"eld {seconds:.3f} s, cost {result.cost:.2f}"


def main() -> None:
    logging.disable(logging.ERROR)
    warnings.simplefilter("ignore")
    for name, load in (("case118", 1), ("case300", 1), ("case30", 1.3)):
        net = getattr(pandapower.networks, name)()
        net.load["p_mw"] *= load
        print(f"{name}, load × {load}")
        print(f"  DC: {ours(net, no_losses=True, method='exact')}; {theirs('rundcopp', net)}")
        print(f"  AC: {ours(net)}; {theirs('runopp', net)}")
    for options in ({}, {"no_line_limits": True}):
        started = time.perf_counter()
        result = eld.solve("pandapower:case9241pegase", **options)
        seconds, memory = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"case9241pegase {options}: {seconds:.1f} s, peak {memory:.0f} MB, {result} {(result.reason or '')[:130]}"
        )


if __name__ == "__main__":
    main()
