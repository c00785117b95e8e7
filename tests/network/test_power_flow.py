"""Our AC power flow against pandapower's."""

import numpy as np
import pytest
from altered_nets import altered_net

import eld_dispatch as eld


def assert_runpp_agrees(result, peer, period=0):
    net = result.to_pandapower(period)
    peer("runpp", net, numba=False, tolerance_mva=1e-9, max_iteration=50)
    buses = result.buses.set_index("bus")
    assert buses.vm_pu.to_numpy() == pytest.approx(net.res_bus.vm_pu[buses.index].to_numpy(), abs=1e-7)
    # The slacks make up for the losses, so their outputs test those too.
    for name, output_mw in result.schedule.iloc[period].filter(regex="^(ext_grid|gen|sgen) ").items():
        kind, index = name.split()
        assert np.nan_to_num(net[f"res_{kind}"].p_mw[int(index)]) == pytest.approx(output_mw, abs=1e-5), name
    loading = result.branches.set_index("branch").ac_loading
    for kind in ("line", "trafo", "trafo3w"):
        for index, percent in net[f"res_{kind}"].loading_percent.items():
            ours = loading.filter(regex=f"^{kind} {index}( |$)")
            if len(ours):
                assert 100 * ours.max() == pytest.approx(percent, abs=1e-4), (kind, index)


@pytest.mark.parametrize("seed", range(6))
def test_runpp_bears_out_the_dispatch_of_an_altered_net(peer, seed):
    result = eld.solve(eld.from_pandapower(altered_net(seed)), method="exact")
    assert result.status == "optimal"
    assert_runpp_agrees(result, peer)
