import numpy as np
import pytest
from matpower_cases import add_bus, add_gen, saved

import eld_dispatch as eld
from eld_dispatch._readers.sources.matpower.m_file import read_m_file

# A phase shifter with a tap and charging, shunts, a generator on a PQ bus, a dispatchable load and a second island.
VARIED = (
    "mpc.branch(3, 9:10) = [0.97 2]; mpc.branch(2, 6) = 200; mpc.bus(3, 5:6) = [3 12]; mpc.bus(1, 9) = 5;\n"
    + add_gen(30, 5, pmax=10)
    + add_gen(30, 90, pmax=0, pmin=-20, qmin=-8)
    + add_bus(40, 7)
    + add_gen(40, 100)
    + "mpc.bus_name = {'King''s; 50% [a]'; \"=1+1\"; 'Zürich'; '}'};\n"
)
NAMES = ["King's; 50% [a]", "=1+1", "Zürich", "}"]


@pytest.mark.parametrize("suffix", ["m", "mat", "json"])
@pytest.mark.parametrize("options", [["--no-losses", "--demand", 120], []])
def test_a_written_case_reads_back_to_the_same_cost(cli, tmp_path, suffix, options):
    options = [*options, "--method", "exact", "--no-report", "--json"]
    run = cli("solve", saved(tmp_path, VARIED), *options, "--write-net", f"out.{suffix}")
    again = eld.solve(f"out.{suffix}", no_losses="--no-losses" in options, method="exact")
    assert again.cost == pytest.approx(run.json["cost"], rel=1e-7)
    assert list(again.buses["name"]) == NAMES


def test_the_written_case_holds_the_dispatch(cli, tmp_path):
    path = saved(tmp_path, "mpc.reserves.req = 10; mpc.bus(:, 2) = [2; 3; 3];")
    cli("solve", path, "--no-losses", "--columns", "reserves=ignore", "--no-report", "--write-net", "my case.m")
    fields, _ = read_m_file((tmp_path / "my case.m").read_bytes(), "")
    assert fields["gen"][:, 1] == pytest.approx([90, 60])
    assert fields["bus"][:, 1].tolist() == [2, 3, 2]
    assert np.radians(fields["bus"][:, 8]) == pytest.approx([0.01, 0, -0.07])
    assert fields["reserves"]["req"] == 10


def test_the_ac_flow_agrees_with_pandapowers(tmp_path, peer):
    result = eld.solve(saved(tmp_path, VARIED), method="exact")
    net = result.to_pandapower()
    peer("runpp", net, numba=False)
    assert net.res_bus.vm_pu.to_numpy() == pytest.approx(result.buses["vm_pu"].to_numpy(), abs=1e-7)
    assert net.res_ext_grid.p_mw[0] == pytest.approx(result.buses["generation_mw"][0], abs=1e-5)
    assert net.sgen.q_mvar[3] == pytest.approx(-8)
    line = net.res_line.loc[1]
    mva = max(np.hypot(line.p_from_mw, line.q_from_mvar), np.hypot(line.p_to_mw, line.q_to_mvar))
    assert result.branches["ac_loading"][1] == pytest.approx(mva / 200)


def test_a_net_is_written_as_a_matpower_case(cli, network, peer):
    net = network("case14")
    net.load.loc[2, ["controllable", "min_p_mw", "max_p_mw"]] = True, 0.0, 30.0
    peer("to_json", net, "net.json")
    run = cli("solve", "net.json", "--method", "exact", "--no-report", "--json", "--write-net", "out.m")
    assert eld.solve("out.m", method="exact").cost == pytest.approx(run.json["cost"], rel=1e-7)


def test_what_a_format_cannot_hold_is_refused_before_the_solve(cli, tmp_path, network, peer):
    net = network("case14")
    net.trafo.loc[0, ["pfe_kw", "i0_percent"]] = 50.0, 0.1
    peer("to_json", net, "net.json")
    tie = saved(tmp_path, "mpc.branch(1, 4) = 0;")
    for source, target, cause in (
        ("net.json", "out.m", "trafo 0"),
        (tie, "out.json", "branch 1"),
        (tie, "o.x", ".mat"),
    ):
        run = cli("solve", source, "--no-losses", "--write-net", target)
        assert (run.code, run.out) == (2, "")
        assert cause in " ".join(run.err.split())
        assert not (tmp_path / target).exists()
    with pytest.raises(eld.CaseError, match="branch 1, whose reactance is 0"):
        eld.solve(tie, no_losses=True, method="exact").to_pandapower()
