"""Against an installed PyPSA: its tables of attributes and types, and its optimum of random networks."""

import importlib.util
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pypsa_folders import apart, export
from reference import ROOT

from eld_dispatch._readers.sources.pypsa.attributes import KINDS
from eld_dispatch._readers.sources.pypsa.files import Export
from eld_dispatch._readers.sources.pypsa.network import PypsaNetwork
from eld_dispatch._readers.sources.pypsa.standard_types import line_type, transformer_type

PYPSA = importlib.util.find_spec("pypsa")
pytestmark = pytest.mark.skipif(PYPSA is None, reason="needs PyPSA, of the bench extra")


def pypsas_table(folder, name):
    return pd.read_csv(Path(PYPSA.origin).parent / "data" / folder / f"{name}.csv", index_col=0)


@pytest.mark.parametrize("name", sorted(set(KINDS) - {"processes"}))  # any process is refused
def test_each_attribute_is_read_refused_or_harmless(name):
    kind, attributes = KINDS[name], pypsas_table("component_attrs", name).drop("name")
    assert [own for own in attributes.index if not (kind.uses(own) or own in kind.harmless or own[:3] == "mu_")] == []
    for attribute in filter(kind.uses, attributes.index):
        ours, theirs = kind.default(attribute), attributes.default[attribute]
        if isinstance(ours, float):
            assert ours == pytest.approx(float(theirs), nan_ok=True), attribute
        else:
            assert str(ours) == ("" if pd.isna(theirs) else theirs), attribute
        assert "series" not in attributes.type[attribute] or attribute not in kind.static


@pytest.mark.parametrize(("kind", "type_of"), [("line", line_type), ("transformer", transformer_type)])
def test_the_standard_types_are_pypsas(tmp_path, kind, type_of):
    types = pypsas_table("standard_types", f"{kind}_types")
    sheet = "\n".join(["name,type", *(f"{name},{name}" for name in types.index)])
    network = PypsaNetwork(Export(export(tmp_path, apart() | {f"{kind}s": sheet})))
    ours = {branch.name: type_of(network, branch)._asdict() for branch in network[f"{kind}s"]}
    assert ours == types[list(next(iter(ours.values())))].to_dict("index")


def test_random_networks_have_pypsas_optimum():
    """In a process of its own, since PyPSA sets up HiGHS and logging in its own way."""
    command = [sys.executable, ROOT / "benchmarks" / "against_pypsa.py", "2", "--first", "2"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout.rstrip().endswith(": 2 same optimum"), done.stdout + done.stderr
