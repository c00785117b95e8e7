"""PyPSA's netCDF files, laid out as its `export_to_netcdf` does."""

import sys

import numpy as np
import pytest
from pypsa_folders import BASE_COST

import eld_dispatch as eld

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")

VARIABLES = {
    "snapshots": ("snapshots", [0, 1, 2]),
    "snapshots_snapshot": ("snapshots", [0, 1, 2]),
    "snapshots_objective": ("snapshots", [2.0, 2.0, 2.0]),
    "buses_i": ("buses_i", ["b"]),
    "generators_i": ("generators_i", ["wind", "coal", "gas", "retired"]),
    "generators_bus": ("generators_i", ["b"] * 4),
    "generators_p_nom": ("generators_i", [100.0, 150.0, 200.0, 500.0]),
    "generators_marginal_cost": ("generators_i", [0.0, 20.0, 50.0, 1.0]),
    "generators_active": ("generators_i", np.int8([1, 1, 1, 0])),
    "generators_t_p_max_pu_i": ("generators_t_p_max_pu_i", ["wind"]),
    "generators_t_p_max_pu": ("snapshots generators_t_p_max_pu_i", [[0.9], [0.0], [0.4]]),
    "loads_i": ("loads_i", ["town"]),
    "loads_bus": ("loads_i", ["b"]),
    "loads_t_p_set_i": ("loads_t_p_set_i", ["town"]),
    "loads_t_p_set": ("snapshots loads_t_p_set_i", [[120.0], [260.0], [200.0]]),
}


def written(folder, **changes):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset(folder / "network.nc", "w") as dataset:
        dataset.network_pypsa_version = "1.2.4"
        for name, (dimensions, cells) in (item for item in (VARIABLES | changes).items() if item[1]):
            values = np.array(cells)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, size)
            dataset.createVariable(name, values.dtype, dimensions.split())[:] = values
        dataset["snapshots_snapshot"].units = "hours since 2030-01-01 00:00:00"
    return folder / "network.nc"


def test_the_file_gives_the_cost_and_the_times(tmp_path):
    result = eld.solve(written(tmp_path))
    assert result.cost == pytest.approx(2 * BASE_COST)
    assert result.to_dict()["periods"][2]["period"] == "2030-01-01 02:00:00"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generators_sign": ("generators_i", [1, 0, 1, 1])}, "network.nc, generators, sign of 'coal': the sign"),
        ({"loads_t_p_set": (VARIABLES["loads_t_p_set"][0], [[1], [np.nan], [1]])}, "p_set, 'town' at snapshot 1"),
        ({"scenario": ("scenario", ["wet", "dry"])}, "scenarios cannot be modelled"),
        ({"generators_pw_marginal_cost_i": ("generators_pw_marginal_cost_i", ["coal"])}, "a piecewise marginal_cost"),
        ({"buses_i": None}, "holds no PyPSA network"),
    ],
)
def test_a_refusal_names_the_variable(tmp_path, changes, message):
    with pytest.raises(eld.CaseError, match=message):
        eld.load_case(written(tmp_path, **changes))


def test_a_file_that_is_cut_short_is_called_damaged(tmp_path):
    path = written(tmp_path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(eld.CaseError, match="the netCDF file is damaged"):
        eld.load_case(path)


def test_without_the_extra_the_error_says_how_to_get_it(tmp_path, monkeypatch):
    path = written(tmp_path)
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(eld.CaseError, match=r"pip install 'eld-dispatch\[netcdf\]'"):
        eld.load_case(path)
