import json
import sys
from pathlib import Path

import pandas as pd
import pytest

import eld_dispatch as eld


@pytest.mark.parametrize(("saver", "name"), [("to_json", "net.json"), ("to_excel", "net.xlsx")])
def test_saved_networks_give_the_same_dispatch(network, peer, tmp_path, saver, name):
    net = network("case14")
    net.gen[["valve_amp", "valve_freq"]] = 30.0, 0.1
    net.poly_cost = net.poly_cost.query("et != 'ext_grid'")
    peer("create_pwl_cost", net, 0, "ext_grid", [[0, 100, 20], [100, 300, 38.5]])
    peer(saver, net, str(tmp_path / name))
    assert eld.solve(tmp_path / name).cost == pytest.approx(eld.solve(eld.from_pandapower(net)).cost, rel=1e-8)


def test_a_file_never_makes_us_import_a_module_or_open_another_file(network, peer, cli, monkeypatch):
    Path("planted_module.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(Path.cwd())
    net, planted = network("case9"), {"_module": "planted_module", "_class": "Thing", "_object": "{}"}
    net.controller = pd.DataFrame({"object": [planted], "in_service": [True]})
    content = json.loads(peer("to_json", net))
    content["_object"]["extra"] = planted
    Path("net.json").write_text(json.dumps(content))
    assert cli("solve", "net.json", "--no-report", "--write-net", "out.json").code == 0
    assert "planted_module" not in sys.modules and "planted_module" in Path("out.json").read_text()
    Path("table.json").write_text(content["_object"]["load"]["_object"])
    content["_object"]["load"]["_object"] = str(Path("table.json").resolve())
    Path("net.json").write_text(json.dumps(content))
    assert "not held in the file itself" in cli("solve", "net.json").err


def test_pickles_and_other_non_networks_are_refused(network, peer, cli):
    peer("to_pickle", network("case9"), "net.p")
    Path("other.json").write_text('{"a": [1')
    for name, words in (("net.p", "from_pandapower"), ("other.json", "to_json"), ("pandapower:os", "case30")):
        run = cli("solve", name)
        assert run.code == 2 and words in run.err
