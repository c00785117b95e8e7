"""A small net with every kind of element that the power flow models, altered at random."""

import copy
import functools

import numpy as np
import pandapower as pp

from eld_dispatch._model.silence import pandapower_silenced

LINE = "149-AL1/24-ST1A 110.0"


@functools.cache
def _template():
    net = pp.create_empty_network()
    ring = pp.create_buses(net, 6, 110, index=[3, 1, 4, 15, 9, 2])
    coupled, island, island_end, dead = pp.create_buses(net, 4, 110)
    mv, mv_end, winding_mv = pp.create_buses(net, 3, 20)
    winding_lv = pp.create_bus(net, 10)
    for start, end in [*zip(ring, np.roll(ring, 1), strict=True), (ring[0], ring[3]), (island, island_end)]:
        pp.create_line(net, start, end, 20, LINE)
    pp.create_line(net, coupled, ring[5], 15, LINE)
    pp.create_line(net, mv, mv_end, 2, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_impedance(net, ring[1], ring[4], 0.02, 0.1, 100, rtf_pu=0.03, xtf_pu=0.12)
    for _ in range(2):
        pp.create_transformer(net, ring[2], mv, "40 MVA 110/20 kV")
    pp.create_transformer3w(net, ring[4], winding_mv, winding_lv, "63/25/38 MVA 110/20/10 kV")
    pp.create_switch(net, ring[3], coupled, "b")
    pp.create_switch(net, ring[0], 6, "l")
    pp.create_switch(net, mv, 1, "t")
    pp.create_switch(net, winding_lv, 0, "t3")
    pp.create_loads(net, [*ring, coupled, island_end, dead, mv_end, winding_mv, winding_lv], 8, 2)
    pp.create_shunt(net, ring[1], -3, 0.1, max_step=3, vn_kv=115)
    pp.create_ward(net, ring[2], 2, 1, 1, -1)
    pp.create_xward(net, ring[5], 2, 1, 1, 1, 5, 60, 1.0)
    pp.create_motor(net, mv, 1, 0.9, 95)
    pp.create_storage(net, mv_end, 1, 10, q_mvar=0.2)
    pp.create_sgen(net, winding_mv, 3, 1)

    limits = {"min_p_mw": 0, "max_p_mw": 200}
    pp.create_ext_grid(net, ring[0], **limits)
    pp.create_ext_grid(net, ring[2], **limits)
    pp.create_gen(net, island, 0, slack=True, **limits)
    for bus in (coupled, ring[4], ring[4]):
        pp.create_gen(net, bus, 10, min_q_mvar=-4, max_q_mvar=4, **limits)
    pp.create_sgen(net, mv_end, 2, 1, controllable=True, min_p_mw=0, max_p_mw=10)
    for kind, indices in (("ext_grid", [0, 1]), ("gen", [0, 1, 2, 3]), ("sgen", [1])):
        for index in indices:
            pp.create_poly_cost(net, index, kind, 20, cp2_eur_per_mw2=0.1)
    return net


def altered_net(seed):
    random = np.random.default_rng(seed)
    with pandapower_silenced():
        net = copy.deepcopy(_template())

    def draw(kind, column, low, high):
        net[kind][column] = random.uniform(low, high, len(net[kind]))

    def pick(kind, column, *choices):
        net[kind][column] = random.choice(choices, len(net[kind]))

    net.sn_mva = float(random.choice([1, 100]))
    draw("line", "length_km", 2, 12)
    draw("line", "df", 0.7, 1)
    draw("line", "g_us_per_km", 0, 1)
    pick("line", "parallel", 1, 2)
    net.line.loc[random.integers(7), "in_service"] = False
    for kind in ("trafo", "trafo3w"):
        pick(kind, "tap_pos", -2.0, -1.0, 0.0, 1.0, 2.0)
        pick(kind, "tap_step_degree", 0.0, 30.0)
    pick("trafo", "tap_side", "hv", "lv")
    draw("trafo", "shift_degree", 149, 151)
    pick("trafo3w", "tap_side", "hv", "mv", "lv")
    pick("trafo3w", "tap_at_star_point", False, True)
    pick("trafo3w", "shift_lv_degree", 0.0, 150.0)
    pick("switch", "closed", True, True, False)
    net.switch.loc[0, "z_ohm"] = random.choice([0.0, 0.5])
    pick("shunt", "step", 0, 1, 3)
    draw("load", "p_mw", 2, 12)
    draw("load", "scaling", 0.5, 1.2)
    if random.random() < 0.3:
        for share in ("z_p", "i_p", "z_q", "i_q"):
            draw("load", f"const_{share}_percent", 0, 50)
    for kind in ("ward", "xward", "motor", "storage"):
        pick(kind, "in_service", True, False)
    net.ext_grid.loc[1, "in_service"] = random.random() < 0.3
    draw("ext_grid", "va_degree", -20, 20)
    draw("ext_grid", "vm_pu", 1.0, 1.01)
    net.gen["vm_pu"] = random.uniform(1.0, 1.01)
    draw("gen", "scaling", 0.5, 1)
    draw("sgen", "scaling", 0.5, 1)
    draw("poly_cost", "cp1_eur_per_mw", 19, 22)
    net.user_pf_options = {
        "enforce_q_lims": bool(random.random() < 0.3),
        "trafo_model": str(random.choice(["t", "pi"])),
        "trafo_loading": str(random.choice(["current", "power"])),
        "trafo3w_losses": str(random.choice(["hv", "mv", "star"])),
    }
    return net
