"""`eld.objective` beside a vectorised numpy fitness with a repair, on populations of the 40-unit case."""

import time
from collections.abc import Callable

import numpy as np
from common import BlackBox, frames

import eld_dispatch as eld

POINTS_PER_TIMING, TURNS = 20_000, 25


def microseconds_per_point(fitness: Callable[[np.ndarray], np.ndarray], populations: np.ndarray) -> float:
    """Each population is new, as in a search, so that the processor cannot learn its branches."""
    started = time.process_time()
    for points in populations:
        fitness(points)
    return 1e6 * (time.process_time() - started) / POINTS_PER_TIMING


def main() -> None:
    ours, peer = eld.objective("40unit"), BlackBox(frames("40unit"))
    with_valves = eld.objective("40unit", repair="valve")
    for size in (40, 100, 1000, 10_000):
        populations = np.random.default_rng(0).uniform(peer.low, peer.high, (POINTS_PER_TIMING // size, size, 40))
        timed = (ours, with_valves, peer)
        turns = [[microseconds_per_point(fitness, populations) for fitness in timed] for _ in range(TURNS)]
        own, valve, theirs = np.min(turns, axis=0)
        print(f"{size:>6} points: {own:.3f} µs each, numpy {theirs:.3f} µs: {theirs / own:.1f} times faster")
        print(f"{'':>14} {valve:.3f} µs with the valve repair")


if __name__ == "__main__":
    main()
