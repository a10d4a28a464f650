"""The runner: seeds, checkpoints, a killed process and a Dask cluster that loses a worker."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest

from regimetest.storage import keys
from regimetest.studies import CheckpointWarning, Runner
from regimetest.studies import runner as runner_module

DESIGNS = {"short": 5, ("long", 0.5): 50}
fingerprint = partial(keys.digest, exact=True)


def moments(nobs, rng, scale=1.0):
    draws = scale * rng.standard_normal(nobs)
    return draws.mean(), draws.var(), -np.nan, np.inf


def as_bytes(values):
    return b"".join(array.tobytes() for array in values.values())


@pytest.fixture
def computed(monkeypatch):
    """The replications that are computed rather than loaded."""
    rows, compute = [], runner_module._Block.compute
    monkeypatch.setattr(
        runner_module._Block, "compute", lambda block: rows.extend(block.rows) or compute(block)
    )
    return rows


def test_results_do_not_depend_on_threads_blocks_batching_or_other_designs():
    plain = Runner(n_jobs=1).run(moments, DESIGNS, 23)
    assert as_bytes(Runner(n_jobs=3).run(moments, DESIGNS, 23, block=4)) == as_bytes(plain)
    batch = Runner().run(lambda n, rngs: [moments(n, r) for r in rngs], DESIGNS, 23, batched=True)
    assert as_bytes(batch) == as_bytes(plain)
    assert Runner().run(moments, {"short": 5}, 23)["short"].tobytes() == plain["short"].tobytes()


def test_every_replication_design_and_seed_has_its_own_stream():
    runs = [Runner().run(moments, {"a": 5, "b": 5}, 50, rng=seed) for seed in (0, 1)]
    assert len({mean for run in runs for values in run.values() for mean in values[:, 0]}) == 200


def test_a_longer_run_extends_a_shorter_one(tmp_path, computed):
    runner = Runner(checkpoints=tmp_path)
    short = runner.run(moments, {"a": 5}, 25, block=10)["a"]
    computed.clear()
    long = runner.run(moments, {"a": 5}, 40, block=10)["a"]
    assert long[:25].tobytes() == short.tobytes()
    assert sorted(computed) == list(range(20, 40))


def test_other_settings_or_library_code_never_reuse_a_checkpoint(tmp_path, computed, monkeypatch):
    run = Runner(checkpoints=tmp_path).run
    run(moments, {"a": 5}, 1)
    run(moments, {"a": 5}, 1)
    assert len(computed) == 1
    run(moments, {"a": 6}, 1)
    run(moments, {"b": 5}, 1)
    run(moments, {"a": 5}, 1, rng=1)
    run(partial(moments, scale=2.0), {"a": 5}, 1)
    monkeypatch.setattr(keys, "LIBRARY", "edited")
    run(moments, {"a": 5}, 1)
    assert len(computed) == 6


@pytest.mark.parametrize(
    "old, new",
    [
        ("LEVEL = 1", "LEVEL = 2"),
        ("x + LEVEL", "x - LEVEL"),
        ("=3", "=4"),
        ("return 5", "return 6"),
    ],
)
def test_a_notebook_function_is_keyed_by_all_that_it_reads(old, new):
    source = (
        "import numpy as np\nLEVEL = 1\n"
        "class Shift:\n    @property\n    def size(self): return 5\n"
        "def helper(x, k=3): return k * x + LEVEL + Shift().size\n"
        "def experiment(design, rng): return [helper(np.exp(x)) for x in rng.random(2)]\n"
    )

    def key(text):
        namespace = {"__name__": "__main__"}
        exec(text, namespace)
        return fingerprint(namespace["experiment"])

    assert key(source) == key("\n\nunrelated = 1\n" + source)
    assert key(source) != key(source.replace(old, new))


def test_designs_are_keyed_by_their_contents():
    @dataclass(frozen=True)
    class Case:
        matrix: np.ndarray

    long = Case(np.zeros(5000))
    other = replace(long, matrix=np.where(np.arange(5000) == 2500, 1e-300, 0))
    assert fingerprint(long) == fingerprint(Case(np.zeros(5000)))
    assert fingerprint(long) != fingerprint(other)
    with pytest.raises(TypeError, match="random generator"):
        fingerprint({"rng": np.random.default_rng(0)})


def falsify(text):
    saved = json.loads(text)
    saved["values"][0][0] += 1
    return json.dumps(saved)


@pytest.mark.parametrize("damage", [lambda text: text[:50], lambda _: "", lambda _: "[]", falsify])
def test_a_damaged_checkpoint_is_recomputed_with_a_warning(tmp_path, computed, damage):
    run = partial(Runner(checkpoints=tmp_path).run, moments, {"a": 5}, 20, block=10)
    whole = run()
    (path,) = tmp_path.rglob("10-20.json")
    path.write_text(damage(path.read_text()))
    computed.clear()
    with pytest.warns(CheckpointWarning, match="10-20.json is damaged"):
        assert as_bytes(run()) == as_bytes(whole)
    run()
    assert computed == list(range(10, 20))


def test_progress_shows_the_time_left(capsys):
    Runner(progress=True).run(lambda _, rng: time.sleep(0.11) or 0, {"a": 0}, 3, block=1, title="T")
    assert "/3 [00:00<00:00" in capsys.readouterr().err


def test_bad_input_names_its_cause():
    with pytest.raises(ValueError, match="replications must be at least 1"):
        Runner().run(moments, DESIGNS, 0)
    with pytest.raises(ValueError, match="designs must map"):
        Runner().run(moments, [5], 1)
    with pytest.raises(TypeError, match="name must be text"):
        Runner().run(moments, {object(): 5}, 1)
    with pytest.raises(ValueError, match="must return a number"):
        Runner().run(lambda design, rng: None, DESIGNS, 1)
    with pytest.raises(ZeroDivisionError) as caught:
        Runner().run(lambda design, rng: 1 / design, {"fine": 1, "zero": 0}, 3)
    assert caught.value.__notes__ == ["In replications 0 to 2 of 'zero'."]


STUDY = """
import sys, time
import numpy as np
from regimetest.studies import Runner

def experiment(nobs, rng):
    time.sleep(0.01)
    return rng.standard_normal(nobs).cumsum()[-3:]

folder, out, *address = sys.argv[1:]
runner = Runner(checkpoints=folder, scheduler=address[0] if address else None, n_jobs=2)
values = runner.run(experiment, {"a": 10, "b": 20}, 100, block=4)
open(out, "wb").write(b"".join(v.tobytes() for v in values.values()))
"""
BLOCKS = 50


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    assert start_study(folder).wait(120) == 0
    return (folder / "out").read_bytes()


def start_study(folder, *address):
    return subprocess.Popen([sys.executable, "-c", STUDY, folder / "ck", folder / "out", *address])


def saved_blocks(folder, process, least):
    """Wait for `least` checkpoints; give each one's time of writing."""
    deadline = time.monotonic() + 120
    while len(paths := list(folder.glob("ck/*/*/*.json"))) < least:
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.005)
    return {path: path.stat().st_mtime_ns for path in paths}


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_run_killed_and_resumed_gives_the_same_bytes(tmp_path, uninterrupted):
    process = start_study(tmp_path)
    try:
        before = saved_blocks(tmp_path, process, 5)
    finally:
        process.send_signal(signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    assert len(saved_blocks(tmp_path, process, 0)) < BLOCKS
    assert start_study(tmp_path).wait(120) == 0
    assert (tmp_path / "out").read_bytes() == uninterrupted
    after = saved_blocks(tmp_path, process, 0)
    assert len(after) == BLOCKS and before.items() <= after.items()


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_bytes(tmp_path, uninterrupted):
    distributed = pytest.importorskip("dask.distributed")
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=scheduler
    )
    worker = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address]
    worker += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    worker += ["--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path]
    processes = [subprocess.Popen(worker, stderr=subprocess.DEVNULL) for _ in range(2)]
    try:
        cluster.wait_for_workers(2, timeout=120)
        processes.append(study := start_study(tmp_path, cluster.scheduler_address))
        saved_blocks(tmp_path, study, 5)
        assert all(state.processing for state in cluster.scheduler.workers.values())
        processes[0].send_signal(signal.SIGKILL)
        assert study.wait(120) == 0
        assert len(cluster.scheduler.workers) == 1
    finally:
        for process in processes:
            process.kill()
            process.wait()
        cluster.close()
    assert (tmp_path / "out").read_bytes() == uninterrupted


CODE = """
def experiment(n, rng):
    return rng.normal(loc=1, size=n).sum() + 2
"""
EXPLAINED = '''"""A module."""
def experiment(n, rng):
    """Its sum."""
    # Two more.
    return rng.normal(
        loc=1, size=n
    ).sum() + 2  # as said
'''


def test_comments_and_docstrings_change_no_key():
    def both(text):
        namespace = {"__name__": "__main__"}
        exec(text, namespace)
        return keys.code_digest([text.encode()]), fingerprint(namespace["experiment"])

    assert both(CODE) == both(EXPLAINED)
    for old, new in ("2", "2.0"), ("loc", "scale"), ("sum", "mean"), ("+", "-"), ("1", "0"):
        assert not set(both(CODE)) & set(both(CODE.replace(old, new)))


def test_the_reader_counts_only_for_an_experiment_that_reads(tmp_path, monkeypatch):
    import regimetest as rt

    def reading(path, rng):
        return rt.read_series(path).mean()

    (tmp_path / "datasets").mkdir()
    monkeypatch.setattr(keys, "PACKAGE", tmp_path)
    before = fingerprint(moments), fingerprint(reading)
    (tmp_path / "datasets" / "reader.py").write_text("x = 1")
    assert fingerprint(moments) == before[0] and fingerprint(reading) != before[1]
