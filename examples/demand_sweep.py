"""The least cost over a range of demands, on all cores.

For a cluster, pass `executor=dask.distributed.Client(address)`.
"""

import eld_dispatch as eld

study = eld.sweep("3unit", demand=range(350, 1300, 100), method="exact")
for point in study.points.itertuples():
    if point.status in ("optimal", "feasible"):
        print(f"{point.value:g} MW: {point.cost:,.2f} $/h at {point.marginal_price:.3f} $/MWh")
    else:
        print(f"{point.value:g} MW: {point.reason}")
