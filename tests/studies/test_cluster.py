"""`--scheduler`, on a cluster of threads in this process."""

import json
import socket
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

import pytest

import eld_dispatch as eld
from eld_dispatch._api.parallel import Workers
from eld_dispatch._cli import cluster
from eld_dispatch._solvers.simulation.run import RollingRun
from eld_dispatch.validation._trials import Experiment, run_trials

pytestmark = pytest.mark.filterwarnings("ignore")  # Dask's own

LOCAL = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "dashboard_address": "127.0.0.1:0"}
EXPERIMENTS = [Experiment("f1", 2, "CDMDE")]


@pytest.fixture
def local():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as started:
        yield started


def tasks_run(local):
    return sum(worker.state.executed_count for worker in local.workers.values())


def test_a_sweep_and_a_comparison_give_what_they_give_here(cli, local, one_core):
    there = ("--scheduler", local.scheduler_address)
    sweep = ("sweep", "3unit", "demand=700,850,5000", "--method", "exact", "--json", "--no-report")
    costs = [[point["cost"] for point in cli(*sweep, *more).json["points"]] for more in ((), there)]
    assert (costs[0], tasks_run(local)) == (costs[1], 3)
    compare = ("compare", "3unit_valve", "--algorithms", "CDMDE", "--runs", 3, "--evaluations", 400, "--json")
    means = [cli(*compare, "--no-report", *more).json["algorithms"][0]["mean"] for more in ((), there)]
    assert (means[0], tasks_run(local)) == (means[1], 6)


def test_a_sweep_that_loses_its_scheduler_shows_what_it_has_and_fails(cli, local, monkeypatch):
    run_all = Workers.run_all

    def losing_the_scheduler(workers, work, items, report_done):
        first = run_all(workers, work, items[:1])
        local.close()
        return first + run_all(workers, work, items[1:])

    monkeypatch.setattr(Workers, "run_all", losing_the_scheduler)
    monkeypatch.setattr(cluster, "_CONNECT_WITHIN_S", 2.0)
    options = ("--method", "exact", "--json", "--no-report", "--scheduler", local.scheduler_address)
    run = cli("sweep", "3unit", "demand=700,850", *options)
    assert (run.code, [point["status"] for point in run.json["points"]]) == (2, ["optimal", "failed"])
    assert "it was lost" in run.err


def test_a_simulation_that_loses_its_scheduler_does_the_same(cli, local, monkeypatch):
    add = RollingRun.add

    def losing_the_scheduler(run, step):
        add(run, step)
        if step.plan:
            local.close()

    monkeypatch.setattr(RollingRun, "add", losing_the_scheduler)
    monkeypatch.setattr(cluster, "_CONNECT_WITHIN_S", 2.0)
    eld.load_case("3unit").with_demand([700, 850]).save("two.xlsx")
    run = cli("simulate", "two.xlsx", "--step", 1, "--json", "--no-report", "--scheduler", local.scheduler_address)
    assert (run.code, [step["status"] for step in run.json["steps"]]) == (2, ["optimal", "unknown"])
    assert "it was lost" in run.err


def test_ones_own_optimiser_runs_on_the_workers(local):
    def middle(fitness, evaluations, seed):
        fitness(fitness.bounds.mean(axis=1))

    with cluster.connected(local.scheduler_address) as client:
        result = eld.compare("3unit", middle, runs=2, evaluations=5, executor=client)
    assert (result.table["feasible_runs"].tolist(), tasks_run(local)) == ([2], 2)


def test_an_optimiser_in_a_file_and_settings_reach_the_workers(cli, local, tmp_path):
    (tmp_path / "my.py").write_text(
        "def end(fitness, evaluations, seed, side=0):\n    fitness(fitness.bounds[:, side])"
    )
    options = ("--algorithms", "my.py:end:side=1,DE:F=0.9", "--runs", 1, "--evaluations", 99, "--json", "--no-report")
    there = cli("compare", "3unit", *options, "--scheduler", local.scheduler_address).json["algorithms"]
    here = eld.compare("3unit", options[1], runs=1, evaluations=99, in_process=True)
    assert ([own["mean"] for own in there], tasks_run(local)) == (here.table["mean"].tolist(), 2)


def test_the_runs_of_a_validation_give_what_they_give_here(local):
    with cluster.connected(local.scheduler_address) as client:
        there = run_trials(EXPERIMENTS, 2, 0, None, executor=client)
    assert (there[EXPERIMENTS[0]] == run_trials(EXPERIMENTS, 2, 0, None)[EXPERIMENTS[0]]).all()
    assert tasks_run(local) == 2


def test_a_worker_that_is_lost_takes_no_finished_work_with_it(local, tmp_path):
    give_up = time.time() + 30

    def work(item):
        import distributed

        with (tmp_path / str(item)).open("a") as runs:
            runs.write(distributed.get_worker().address + "\n")
        while item == 2 and not (tmp_path / "go").exists() and time.time() < give_up:
            time.sleep(0.02)
        return item**2

    def lose_worker(finished):
        address = (tmp_path / "2").read_text().strip() if (tmp_path / "2").exists() else ""
        if finished == 2 and address and not (tmp_path / "go").exists():
            local.sync(local.scheduler.remove_worker, address, stimulus_id="lost")
            (tmp_path / "go").touch()

    with cluster.connected(local.scheduler_address) as client, Workers(client, 3) as workers:
        results = dict(workers.as_finished(work, [0, 1, 2], lose_worker))
    assert results == {0: 0, 1: 1, 2: 4}
    assert [len((tmp_path / str(item)).read_text().split()) for item in range(3)] == [1, 1, 2]


def test_a_study_keeps_the_runs_that_finished_after_one_was_lost(tmp_path):
    class LosesTheFirst(ThreadPoolExecutor):
        has_lost = threading.Event()

        def submit(self, *arguments):
            if self.has_lost.is_set():
                return super().submit(*arguments)
            self.has_lost.set()
            lost = Future()
            lost.cancel()
            return lost

    with LosesTheFirst(1) as executor, pytest.raises(eld.CaseError, match="1 of 3 runs were lost"):
        run_trials(EXPERIMENTS, 3, 0, None, tmp_path / "runs.jsonl", executor)
    kept = [json.loads(json.loads(line)[0])[-1] for line in (tmp_path / "runs.jsonl").read_text().splitlines() if line]
    assert sorted(kept) == [1, 2]


def test_a_worker_with_another_release_is_refused(local, monkeypatch):
    monkeypatch.setattr("distributed.Client.run", lambda *_, **__: {"old": "0.0.1"})
    with pytest.raises(eld.CaseError, match=r"on worker old \(0.0.1\)"), cluster.connected(local.scheduler_address):
        pass


def test_no_scheduler_and_no_dask(cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_WITHIN_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        for given, words in ((address, "no scheduler answers"), (f"odd://{address}", "cannot be used"), ("", "empty")):
            run = cli("validate", "--scheduler", given)
            assert (run.code, words in run.err) == (2, True), run.err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "needs Dask" in cli("sweep", "3unit", "demand=700,800", "--scheduler", address).err
