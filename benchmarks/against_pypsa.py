"""Random PyPSA networks: our optimum of each export beside PyPSA's own.

    python benchmarks/against_pypsa.py [COUNT] [--first SEED]

Even seeds go through a CSV folder, and odd ones through a netCDF file. It exits 1 if any answer differs.
"""

import argparse
import logging
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import pypsa
from random_pypsa import random_network

import eld_dispatch as eld

TOLERANCE = 1e-6  # of the cost


def quieten() -> None:
    pypsa.options.general.allow_network_requests = False  # or it asks for its latest release
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")


def exported(network: pypsa.Network, folder: Path, as_netcdf: bool) -> Path:
    path = folder / ("network.nc" if as_netcdf else "network")
    (network.export_to_netcdf if as_netcdf else network.export_to_csv_folder)(path)
    return path


def pypsas_cost(network: pypsa.Network) -> float | None:
    """None if it is infeasible."""
    for kind in ("Generator", "Store"):  # PyPSA 1.2 fails on some networks in which these are inactive
        static = network.components[kind].static
        network.remove(kind, static.index[~static.active])
    model = network.optimize.create_model()
    if network.generators.marginal_cost_quadratic.any():  # on some of these, HiGHS never ends
        _, condition = model.solve("scip", **{"display/verblevel": 0})
    else:
        _, condition = model.solve("highs", output_flag=False, mip_rel_gap=1e-9)
    if condition not in ("optimal", "infeasible"):
        raise RuntimeError(f"PyPSA ends {condition}")
    return model.objective.value if condition == "optimal" else None


def verdict(path: Path, cost: float | None) -> tuple[str, str]:
    try:
        result = eld.solve(path, gap=TOLERANCE / 10)
    except eld.CaseError as error:
        return "refused", str(error).replace(str(path), "")
    if cost is None and result.status == "infeasible":
        return "infeasible in both", ""
    if cost is not None and result.status == "optimal" and abs(result.cost - cost) <= TOLERANCE * abs(cost) + 1e-3:
        return "same optimum", ""
    return "DIFFERENT", f"{result.status} at {result.cost}, and PyPSA {cost}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=200)
    parser.add_argument("--first", type=int, default=0)
    arguments, tally = parser.parse_args(), Counter()
    quieten()
    for seed in range(arguments.first, arguments.first + arguments.count):
        network = random_network(seed)
        with tempfile.TemporaryDirectory() as folder:
            path = exported(network, Path(folder), as_netcdf=seed % 2 == 1)
            outcome, detail = verdict(path, pypsas_cost(network))
        tally[outcome] += 1
        print(f"seed {seed}: {outcome} {detail}", flush=True)
    print(f"PyPSA {pypsa.__version__}:", ", ".join(f"{count} {outcome}" for outcome, count in tally.most_common()))
    return int("DIFFERENT" in tally)


if __name__ == "__main__":
    sys.exit(main())
