"""The kernels' working memory, their cache, and how they are interrupted."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import regimetest as rt
from regimetest.base.parallel import call_kernel
from regimetest.kernels.lanes import aligned_rows
from regimetest.models.linear import batch

GUARD = 1.25e77
MODELS = [rt.SwitchingAR(1), rt.SwitchingAR(4), rt.SwitchingAR(1, distribution="t", penalty=1.0)]


def objectives(model, q=1, T=90, drivers=0):
    rng = np.random.default_rng(0)
    y, z = rng.normal(size=(3, T, q)), rng.normal(size=(T, drivers))
    return model.family.search(y, np.empty((1, T, 0)), 2, z).objective


@pytest.mark.parametrize(
    ("model", "sizes"),
    [(model, {}) for model in MODELS]
    + [(MODELS[0], sizes) for sizes in ({"q": 2}, {"T": 1100}, {"drivers": 1})],
)
def test_no_kernel_writes_outside_its_working_memory(model, sizes, monkeypatch):
    whole = []

    def guarded(count):
        whole.append(aligned_rows(count + 512))
        whole[-1][:256] = whole[-1][-256:] = GUARD
        return whole[-1][256:-256]

    expected = objectives(model, **sizes)
    monkeypatch.setattr(batch, "aligned_rows", guarded)
    np.testing.assert_array_equal(objectives(model, **sizes), expected)
    assert whole
    assert all((rows[:256] == GUARD).all() and (rows[-256:] == GUARD).all() for rows in whole)


@pytest.mark.parametrize("work", [1, 2e5])
def test_a_search_cut_into_short_calls_gives_the_same_bits(work, monkeypatch):
    expected = objectives(MODELS[0])
    monkeypatch.setattr(batch, "CALL_WORK", work)
    np.testing.assert_array_equal(objectives(MODELS[0]), expected)


def test_ctrl_c_does_not_wait_for_a_long_call(request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    release, ended = threading.Event(), threading.Event()

    def deaf():
        time.sleep(0.05)
        signal.raise_signal(signal.SIGINT)
        release.wait(30)
        ended.set()

    with pytest.raises(KeyboardInterrupt):
        call_kernel(deaf, (), long=True)
    assert not ended.is_set()
    release.set()


WALK = """
import numpy as np
from regimetest.kernels.paths import walk_chain
path = np.empty((1, 3), dtype=np.int64)
walk_chain(np.array([[0.5, 1], [0.1, 1], [0.5, 1]]), np.array([[0.7, 0.3, 0.05]]), path)
print(path[0].tolist())
"""


def test_a_damaged_cache_is_compiled_again_and_only_compiling_is_announced(tmp_path):
    def compiles():
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "REGIMETEST_QUIET": ""}
        run = subprocess.run([sys.executable, "-c", WALK], env=env, capture_output=True, text=True)
        assert run.stdout.strip() == "[1, 1, 0]", run.stderr
        return "compiling" in run.stderr

    assert compiles()
    (code,), (index,) = tmp_path.rglob("*.nbc"), tmp_path.rglob("*.nbi")
    data = bytearray(code.read_bytes())
    data[data.index(b"\0" * 16)] ^= 1  # it still unpickles
    code.write_bytes(data)
    assert compiles()
    index.write_bytes(index.read_bytes()[:40])
    assert compiles()
    assert not compiles()
