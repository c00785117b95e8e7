"""One AC power flow, and the second-order model of its losses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandapower
from pandapower.pypower.d2Sbus_dV2 import d2Sbus_dV2
from pandapower.pypower.dSbus_dV import dSbus_dV
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._model.errors import CaseError
from ..._model.network import Network
from ..._model.parts import Bools, Floats
from ..._model.silence import pandapower_silenced

_OWN_OPTIONS = ("distributed_slack", "algorithm", "init", "init_vm_pu", "init_va_degree", "recycle", "enforce_p_lims")


@dataclass(frozen=True)
class Flow:
    output_mw: Floats  # as given, but with each slack's output as the flow found it
    island_loss_mw: Floats
    vm_pu: Floats  # by bus
    va_degree: Floats
    loading: Floats  # by branch, as a share of its thermal rating
    equations: dict[str, Any]  # Ybus, V and the bus types, in the flow's own numbering
    bus_row: np.ndarray  # each bus in that numbering


class FlowRunner:
    """Runs pandapower's Newton-Raphson flow on a working copy, with voltage set points held."""

    def __init__(self, network: Network, label: str) -> None:
        self._network, self._label, self._warm = network, label, False
        self._net = net = network.copy_of_net()
        options = net.get("user_pf_options", {})
        net.user_pf_options = {name: value for name, value in options.items() if name not in _OWN_OPTIONS}
        self._stand_ins = {}  # an island's further ext_grids follow their dispatch, as gens
        for unit in network.other_slacks:
            kind, index = network.elements[unit]
            if kind == "ext_grid":
                net.ext_grid.loc[index, "in_service"] = False
                with pandapower_silenced():
                    self._stand_ins[unit] = pandapower.create_gen(
                        net, net.ext_grid.bus[index], 0, net.ext_grid.vm_pu[index]
                    )

    def run(self, output_mw: Floats, running: Bools, demand_mw: float) -> Flow | None:
        """None if the flow does not converge."""
        network, net = self._network, self._net
        with pandapower_silenced():
            network.set_points(net, output_mw, running, demand_mw)
            for unit, index in self._stand_ins.items():
                net.gen.loc[index, "p_mw"], net.gen.loc[index, "in_service"] = output_mw[unit], running[unit]
            starts = ["results"] * self._warm + ["auto", "flat"]
            self._warm = any(self._converges(start) for start in starts)
        if not self._warm:
            return None
        found = output_mw.copy()
        for unit in network.references:
            kind, index = network.elements[unit]
            found[unit] = net[f"res_{kind}"].p_mw[index]
        loss = (network.by_island(found[None]) - network.island_demand_mw(np.array([demand_mw])))[0]
        loading = {
            f"{kind} {index}": percent / 100
            for kind in ("line", "trafo", "trafo3w")
            for index, percent in net[f"res_{kind}"].loading_percent.items()
        }
        buses, internal = net.res_bus.loc[network.buses], net._ppc["internal"]
        return Flow(
            output_mw=found,
            island_loss_mw=loss,
            vm_pu=buses.vm_pu.to_numpy(),
            va_degree=buses.va_degree.to_numpy(),
            loading=np.array([loading.get(name.removesuffix(" hv"), np.nan) for name in network.branches]),
            equations={name: internal.get(name) for name in ("Ybus", "V", "pv", "pq", "ref", "baseMVA")},
            bus_row=net._pd2ppc_lookups["bus"][network.buses],
        )

    def _converges(self, start: str) -> bool:
        tolerance = 1e-8 / self._net.sn_mva if len(self._net.bus) < 200 else 1e-9  # pandapower applies it per unit
        try:
            pandapower.runpp(
                self._net,
                init=start,
                max_iteration=20,
                tolerance_mva=max(tolerance, 1e-10),
                numba=False,
                lightsim2grid=False,
            )
        except pandapower.LoadflowNotConverged:
            return False
        except Exception as error:  # pandapower reports bad electrical data in many ways
            raise CaseError(
                f"{self._label}: the AC power flow cannot run ({error}); --no-losses does without it"
            ) from None
        return True


def loss_derivatives(network: Network, flow: Flow, known_b: Floats | None = None) -> tuple[Floats, Floats]:
    """By bus, the share of an injected MW that reaches the slack; by unit, the B of the main island's losses.

    The slacks' output is a function of the other injections through the flow equations. Its gradient comes from
    one adjoint solve, and its Hessian from the equations' second derivatives weighted by that adjoint.
    The Hessian is most of the work, and `known_b`, from a dispatch close by, stands in for it.
    """
    admittance, voltage, pv, pq, reference, base = flow.equations.values()
    count, units = len(network.buses), len(network.elements)
    if voltage is None or not len(pv) + len(pq):  # every bus is a slack
        return np.ones(count), np.zeros((units, units))
    free = np.concatenate([pv, pq])

    def by_state(angle: Any, magnitude: Any) -> Any:
        return sparse.hstack([sparse.csc_array(angle)[:, free], sparse.csc_array(magnitude)[:, pq]], format="csr")

    with pandapower_silenced():
        by_magnitude, by_angle = dSbus_dV(admittance, voltage)
        slopes = by_state(by_angle, by_magnitude)
        jacobian = splu(sparse.vstack([slopes[free].real, slopes[pq].imag], format="csc"))
        adjoint = -jacobian.solve(np.asarray(slopes[reference].real.sum(axis=0)).ravel(), "T")
        real_weight, reactive_weight = np.ones(len(voltage)), np.zeros(len(voltage))
        real_weight[free], reactive_weight[pq] = adjoint[: len(free)], adjoint[len(free) :]
        if known_b is not None:
            return real_weight[flow.bus_row], known_b
        blocks = zip(
            *(d2Sbus_dV2(admittance, voltage, weight) for weight in (real_weight, reactive_weight)), strict=True
        )
        aa, av, va, vv = (real.real + reactive.imag for real, reactive in blocks)
    hessian = sparse.vstack([by_state(aa, av)[free], by_state(va, vv)[pq]], format="csr")
    equation = np.full(len(voltage), -1)
    equation[free] = np.arange(len(free))
    own = equation[flow.bus_row[network.unit_bus]]
    moving = np.flatnonzero((own >= 0) & (network.unit_island == 0))
    b = np.zeros((units, units))
    for part in np.array_split(moving, 1 + len(moving) // 64):
        push = np.asfortranarray(np.equal.outer(np.arange(hessian.shape[0]), own[part]) * 1.0)
        b[np.ix_(moving, part)] = jacobian.solve(hessian @ jacobian.solve(push), "T")[own[moving]] / (2 * base)
    # Rounding can leave B barely indefinite; a convex model is as good a fit, and far easier to bound.
    values, vectors = np.linalg.eigh(b[np.ix_(moving, moving)])
    b[np.ix_(moving, moving)] = (vectors * np.maximum(values, 0)) @ vectors.T
    return real_weight[flow.bus_row], (b + b.T) / 2
