"""The runner on a loopback Dask cluster that has the wrong workers, none, or no scheduler."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from regimetest.base import parallel
from regimetest.studies import Runner, cluster

distributed = pytest.importorskip("dask.distributed")

DESIGNS = {"a": 5, "b": 50}


def draw(nobs, rng):
    time.sleep(0.002)
    return rng.standard_normal(nobs).mean()


def same_as_at_home(values):
    expected = Runner(n_jobs=1).run(draw, DESIGNS, 24)
    return all(values[name].tobytes() == expected[name].tobytes() for name in DESIGNS)


@pytest.fixture
def empty(monkeypatch, tmp_path):
    """A scheduler with no workers yet. Those that `scale` adds are threads of this process."""
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.05)
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        local_directory=str(tmp_path),
    ) as local:
        yield local


@pytest.fixture
def stranger(empty, tmp_path):
    """One worker, in a process where regimetest is another package."""
    (tmp_path / "regimetest" / "storage").mkdir(parents=True)
    (tmp_path / "regimetest" / "__init__.py").touch()
    (tmp_path / "regimetest" / "storage" / "keys.py").write_text("LIBRARY = 'other'")
    command = [sys.executable, "-m", "dask", "worker", empty.scheduler_address, "--no-nanny"]
    command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            empty.wait_for_workers(1, timeout=120)
            yield next(iter(empty.scheduler.workers))
        finally:
            process.kill()


def test_a_worker_with_other_code_gets_no_work(empty, stranger, monkeypatch):
    run = Runner(scheduler=empty.scheduler_address).run
    with monkeypatch.context() as patch, pytest.warns(cluster.ClusterWarning):
        patch.setattr(cluster, "PATIENCE_SECONDS", 0.1)
        with pytest.raises(RuntimeError, match="Every Dask worker has other code"):
            run(draw, DESIGNS, 24, block=2)
    empty.scale(1)
    empty.wait_for_workers(2, timeout=120)
    with pytest.warns(cluster.ClusterWarning, match=f"{stranger} has other code") as caught:
        assert same_as_at_home(run(draw, DESIGNS, 24, block=2))
    assert [w.filename for w in caught if w.category is cluster.ClusterWarning] == [__file__]


def test_a_run_with_no_workers_says_so_and_goes_on_when_one_comes(empty, monkeypatch):
    said = []
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr(cluster, "_warn", lambda text: said.append(text) or empty.scale(1))
    assert same_as_at_home(Runner(scheduler=empty.scheduler_address).run(draw, DESIGNS, 24))
    assert len(said) == 1 and f"`dask worker {empty.scheduler_address}`" in said[0]


def test_a_lost_scheduler_is_named_and_its_finished_blocks_are_kept(empty, tmp_path, monkeypatch):
    empty.scale(1)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1.0)
    folder, finish = tmp_path / "checkpoints", cluster._Run.finish

    def lose_after_three(run, done):
        def counted(*block):
            done(*block)
            if len(list(folder.rglob("*.json"))) == 3:
                empty.close()

        finish(run, counted)

    monkeypatch.setattr(cluster._Run, "finish", lose_after_three)
    runner = Runner(checkpoints=folder, scheduler=empty.scheduler_address)
    with pytest.raises(ConnectionError, match="was lost or restarted.*repeat the call"):
        runner.run(draw, DESIGNS, 24, block=1)
    assert 3 <= len(list(folder.rglob("*.json"))) < 48
    with pytest.raises(ConnectionError, match="No Dask scheduler answers"):
        runner.run(draw, DESIGNS, 24, block=1)
    assert same_as_at_home(Runner(checkpoints=folder).run(draw, DESIGNS, 24, block=1))


def other_threads(design, rng):
    used = parallel.thread_map(lambda _: threading.get_ident(), range(8), n_jobs=4)
    return len(set(used) - {threading.get_ident()})


def test_a_one_thread_worker_uses_one_thread(empty):
    empty.scale(1)
    assert other_threads(None, None) > 0
    values = Runner(scheduler=empty.scheduler_address).run(other_threads, {"a": 0}, 2)
    assert values["a"].tolist() == [0, 0]


def test_an_experiments_own_error_is_not_taken_for_the_clusters(empty, tmp_path):
    empty.scale(1)
    with pytest.raises(FileNotFoundError) as caught:
        Runner(scheduler=empty.scheduler_address).run(
            lambda path, rng: Path(path).read_text(), {"a": str(tmp_path / "absent")}, 1
        )
    assert caught.value.__notes__ == ["In replications 0 to 0 of 'a'."]


@pytest.mark.parametrize("deaths", [cluster.RESENDS, cluster.RESENDS + 1])
def test_a_block_that_dask_gives_up_on_is_sent_again_but_not_for_ever(empty, tmp_path, deaths):
    empty.scheduler.allowed_failures = 0  # so that Dask gives up at the first lost worker
    command = [sys.executable, "-m", "dask", "worker", empty.scheduler_address, "--no-nanny"]
    command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path]

    def fatal(folder, rng):
        if len(os.listdir(folder)) < deaths:
            Path(folder, str(os.getpid())).touch()
            os._exit(1)
        return 7

    (folder := tmp_path / "deaths").mkdir()
    workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(3)]
    try:
        empty.wait_for_workers(3, timeout=120)
        run = Runner(scheduler=empty.scheduler_address).run
        if deaths > cluster.RESENDS:
            with pytest.raises(RuntimeError, match="workers kept dying"):
                run(fatal, {"a": str(folder)}, 1)
        else:
            assert run(fatal, {"a": str(folder)}, 1)["a"].tolist() == [7]
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
    assert len(os.listdir(folder)) == deaths


def test_a_chapters_helpers_travel_to_a_worker_that_lacks_them(monkeypatch, tmp_path):
    import cloudpickle

    import exhibits
    from exhibits import chain_cases
    from regimetest.pipeline import Chapter
    from regimetest.report import style

    def elsewhere(address, jobs, library, done):
        code = "import sys, pickle; print(pickle.load(sys.stdin.buffer)().tolist())"
        for position, job in enumerate(jobs):
            sent = {"input": cloudpickle.dumps(job), "cwd": tmp_path, "stdout": subprocess.PIPE}
            answer = subprocess.run([sys.executable, "-c", code], check=True, **sent).stdout
            done(position, json.loads(answer))

    monkeypatch.chdir(Path(__file__).parent)
    monkeypatch.setattr(style, "use", lambda: None)
    monkeypatch.setattr("regimetest.studies.runner.run_on_cluster", elsewhere)
    monkeypatch.setenv("REGIMETEST_SCHEDULER", "tcp://127.0.0.1:1")  # never dialled
    address = Chapter("05_chain_simulations").scheduler
    try:
        there = chain_cases.interval_coverage([4], 2, lengths=[250], scheduler=address)
    finally:
        cloudpickle.unregister_pickle_by_value(exhibits)
    assert there.equals(chain_cases.interval_coverage([4], 2, lengths=[250], checkpoints=tmp_path))
