import multiprocessing

import pytest
from reference import OPTIMA

import eld_dispatch as eld
from eld_dispatch._api import parallel

DEMANDS = [700, 800, 900]


def assert_in_order_with_the_bad_case_in_its_place(executor):
    cases = ["13unit", "no such case", eld.load_case("3unit").with_demand(9999), eld.load_case("6unit")]
    first, bad, infeasible, last = eld.solve_many(cases, executor, method="exact")
    assert [first.cost, last.cost] == pytest.approx([OPTIMA["13unit"], OPTIMA["6unit"]])
    assert isinstance(bad, eld.CaseError) and "no such case" in str(bad)
    assert (infeasible.status, len(last.units)) == ("infeasible", 6)


def assert_equal_to_single_solves(study):
    assert study.points.cost.tolist() == [eld.solve("3unit", demand, method="exact").cost for demand in DEMANDS]


def test_a_sweep_that_proves_long_moves_to_processes(monkeypatch):
    monkeypatch.setattr(parallel, "_WORTH_PROCESSES_S", 0.0)
    assert_equal_to_single_solves(eld.sweep("3unit", demand=DEMANDS, method="exact"))
    assert multiprocessing.active_children() == []


def test_an_interrupted_sweep_leaves_no_worker():
    def interrupt(stage, share):
        if multiprocessing.active_children() or share > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        eld.sweep(eld.load_case("3unit").with_demand([700, 800]), demand="80%:120%:1%", progress=interrupt)
    assert multiprocessing.active_children() == []


def test_on_local_cores():
    assert_in_order_with_the_bad_case_in_its_place(None)


@pytest.mark.filterwarnings("ignore")  # Dask's own
def test_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.Client(n_workers=2, threads_per_worker=1, **local) as client:
        assert_in_order_with_the_bad_case_in_its_place(client.get_executor())
        assert_equal_to_single_solves(eld.sweep("3unit", demand=DEMANDS, method="exact", executor=client))
