"""Wherever the fits are made, the answers are those of one process, and a lost worker loses nothing."""

import os
import socket
import sys
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from multiprocessing import get_context

import psutil
import pytest
from distributed import Client, LocalCluster

import fieldinv
from fieldinv import FieldinvError, Plan, Site, reanalyse
from fieldinv.survey import workers
from tests.roads import BY_DEFLECTION, LAYERS, answers, drop, results, road, stored

RULE = {"quantity": "subgrade.modulus", "min": "100 MPa"}
PLAN = Plan(layer=LAYERS, method="static", accept=[RULE])
RECORDS = road([1, 1.2, 2, 1.1], drops=3)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    db = stored(tmp_path_factory.mktemp("alone") / "s.db", RECORDS, PLAN)
    assert "load-repeatability" in [check["name"] for check in results(db)[2][0]["checks"]]
    return results(db), answers(db)


@pytest.fixture
def db(tmp_path):
    return stored(tmp_path / "s.db", RECORDS, plan=None)


class Watched(ThreadPoolExecutor):
    """Calls `before` with the number of each task, and fails the task if that returns an error."""

    def __init__(self, before=lambda _: None):
        super().__init__(2)
        self.before, self.futures, self.sizes, self.tasks = before, [], [], set()

    def submit(self, function, *arguments):
        if error := self.before(len(self.futures)):
            future = Future()
            future.set_exception(error)
        else:
            future = super().submit(function, *arguments)
        self.futures.append(future)
        self.sizes.append(sum(len(each or "") for each in arguments))
        self.tasks.add(arguments[-1])
        return future


def test_its_own_processes(db, expected):
    assert reanalyse(db, PLAN, jobs=2).analysed == 12
    assert (results(db), answers(db)) == expected


@pytest.mark.parametrize(
    "kind", [ThreadPoolExecutor, lambda count: ProcessPoolExecutor(1, get_context("spawn"))]
)
def test_a_script_s_executor_is_used_and_left_open(db, expected, kind):
    with kind(2) as executor:
        assert reanalyse(db, PLAN, executor=executor).stations == {"go": 3, "no-go": 1}
        assert executor.submit(abs, -1).result() == 1
    assert (results(db), answers(db)) == expected


def test_dask_goes_on_when_a_worker_is_killed(run, db, expected):
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    without_dashboard = {"scheduler_kwargs": {"dashboard": False}, "worker_dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **on_loopback, **without_dashboard) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        alive = list(client.run(os.getpid).values())

        def kill_one(stage, fraction):
            if 0 < fraction < 1 and alive[1:]:
                psutil.Process(alive.pop()).kill()

        done = reanalyse(db, PLAN, executor=client.get_executor(), progress=kill_one)
        assert (len(alive), done.failures) == (1, {})
        assert (results(db), answers(db)) == expected

        said = run("reanalyse", "--db", db, "--again", "--scheduler", cluster.scheduler_address)
    assert "Analysed 12 records: 9 go, 3 no-go" in said.stdout
    assert (results(db), answers(db)) == ([each * 2 for each in expected[0]], expected[1])


@pytest.mark.parametrize("error", [BrokenProcessPool(), ConnectionError("the scheduler is gone")])
def test_workers_that_are_lost_for_good_leave_a_run_that_resumes(db, expected, error):
    executor = Watched(lambda number: number >= 10 and error)
    with executor, pytest.raises(FieldinvError, match="the same command goes on"):
        reanalyse(db, PLAN, executor=executor)
    assert 0 < reanalyse(db, jobs=1).already_done < 12
    assert (results(db), answers(db)) == expected


def test_few_tasks_are_in_hand_however_many_there_are(tmp_path):
    db, in_hand = stored(tmp_path / "s.db", road([1] * 60, drops=1), plan=None), []
    with Watched() as executor, fieldinv.Store(db, "read") as store:

        def count(stage, fraction):
            in_hand.append(len(executor.tasks) - sum(bool(each.result) for each in store.entries()))

        assert reanalyse(db, BY_DEFLECTION, executor=executor, jobs=1, progress=count).analysed == 60
    assert max(in_hand) == 12


def test_workers_read_no_file_and_are_sent_a_large_plan_only_when_they_lack_it(tmp_path):
    db, cores = stored(tmp_path / "s.db", road([1] * 30, drops=1), plan=None), tmp_path / "cores.csv"
    cores.write_text("chainage [m],asphalt [mm]\n" + "".join(f"{at},161\n" for at in range(2000)))
    plan = BY_DEFLECTION.revised(layer=LAYERS, method="static", thicknesses={"file": cores})
    with Watched(lambda _: cores.unlink(missing_ok=True)) as executor:
        assert reanalyse(db, plan, executor=executor, jobs=1).verdicts == {"go": 30}
    assert 1 <= sum(size > 50_000 for size in executor.sizes) <= 12


def test_a_worker_with_another_version_is_refused(db, monkeypatch):
    executor = Watched(lambda _: monkeypatch.setattr(workers, "VERSION", "0.0.1"))
    with executor, pytest.raises(FieldinvError, match=r"a worker has fieldinv 0\.0\.1; install"):
        reanalyse(db, BY_DEFLECTION, executor=executor)


def test_a_scheduler_that_cannot_be_used_is_explained(run, db, monkeypatch):
    monkeypatch.setattr("fieldinv_tui.commands.reanalyse._CONNECTING_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        words = "reanalyse", "--db", db, "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "no Dask scheduler answers at tcp://127.0.0.1" in run(*words).stderr
        assert "expected an address" in run(*words[:-1], " ").stderr
        monkeypatch.setitem(sys.modules, "distributed", None)
        said = run(*words)
    assert (said.exit_code, "extra `cluster`" in said.stderr) == (1, True)


def test_a_list_of_records_gives_what_the_survey_s_own_results_are(expected):
    mixed = RECORDS[::3] + RECORDS[1::3] + RECORDS[2::3]
    with ThreadPoolExecutor(2) as executor:
        found = fieldinv.invert_all(mixed, PLAN, executor=executor)
    assert [each.as_json() | {"seconds": 0} for each in found] == [
        expected[0][RECORDS.index(each)][0] | {"id": None} for each in mixed
    ]


def test_a_record_that_cannot_be_analysed_keeps_its_place_in_the_list():
    plan = BY_DEFLECTION.revised(section=[{"from": "0 m", "to": "100 m"}])
    placed = drop(site=Site(50.0))
    found = fieldinv.invert_all([drop(), placed, replace(placed, rejected="a lorry passed")], plan)
    assert [each.verdict for each in found] == ["retest", "go", "retest"]
    assert "no chainage" in found[0].reason
    assert fieldinv.invert_all([], plan) == []
