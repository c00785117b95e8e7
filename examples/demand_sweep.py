"""The least cost over a range of demands, on all cores.

For a cluster, pass `executor=dask.distributed.Client(address).get_executor()`.
"""

import eld_dispatch as eld

case, demands = eld.load_case("3unit"), range(350, 1300, 100)
results = eld.solve_many([case.with_demand(demand) for demand in demands], method="exact")
for demand, result in zip(demands, results, strict=True):
    if isinstance(result, Exception):
        print(f"{demand} MW: failed: {result}")
    elif result.cost is None:
        print(f"{demand} MW: {result.reason}")
    else:
        print(f"{demand} MW: {result.cost:,.2f} $/h at {result.periods.marginal_price[0]:.3f} $/MWh")
