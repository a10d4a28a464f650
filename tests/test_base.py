"""The p-value, the maximiser, threads and progress."""

import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import regimetest as rt
from regimetest.base import parallel
from regimetest.base.montecarlo import Streams, critical_values, mc_pvalue
from regimetest.base.parallel import blocks, thread_map
from regimetest.regimes.maximize import OPTIMIZERS, Search, maximize


def test_ties_and_failures_count_against_rejection():
    assert mc_pvalue(2.0, [1, 1, 1]) == 1 / 4
    assert mc_pvalue(2.0, [1, 2 - 1e-13, np.nan]) == 3 / 4
    assert mc_pvalue(np.nan, [1, 2, 3]) == mc_pvalue(0.0, [0, 0, 0]) == 1
    assert mc_pvalue(-2.0, [-3, -2, -1]) == 3 / 4


@pytest.mark.parametrize("n_sim", [9, 19, 50, 99, 199])
def test_critical_values_give_the_same_decision_as_the_pvalue(n_sim):
    draws = np.random.default_rng(n_sim).normal(size=n_sim)
    for level, value in critical_values(draws).items():
        for statistic in np.linspace(0, 4, 81):
            assert (statistic > value) == (mc_pvalue(statistic, draws) <= level)


def test_streams_are_fixed_by_their_number():
    assert Streams(1)[5].random() == Streams(1)[5].random() != Streams(1)[6].random()
    generator = np.random.default_rng(0)
    assert Streams(generator)[0].random() != Streams(generator)[0].random()


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_each_optimiser_climbs_a_staircase_within_its_budget(optimizer):
    calls = []

    def stairs(x):
        calls.append(x)
        height = 0.9 - np.abs(x - [0.8, -1.5]).sum() / 5
        return np.floor(50 * height) / 50, height

    lower, upper, settings = np.array([-1, -2]), np.ones(2), Search(optimizer=optimizer)
    best = maximize(stairs, np.zeros(2), lower, upper, settings, np.random.default_rng(0))
    assert best.pvalue >= 0.84 and best.evaluations == len(calls) <= 100
    assert not calls[0].any() and np.all((calls >= lower) & (calls <= upper))


def test_threads_keep_order_and_pass_on_errors():
    assert [i for part in blocks(10, 3) for i in part] == list(range(10))
    assert thread_map(lambda i: i * i, range(9), 3) == [i * i for i in range(9)]
    with pytest.raises(ZeroDivisionError):
        thread_map(lambda i: 1 / (i - 4), range(9), 3)


def test_progress_shows_when_asked_and_not_in_a_log(capsys):
    y = np.random.default_rng(0).normal(size=50)
    rt.lmc_test(y, rt.SwitchingAR(1), n_sim=9)
    assert capsys.readouterr().err == ""
    rt.lmc_test(y, rt.SwitchingAR(1), n_sim=9, progress=True)
    assert "LMC test" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_long_run(n_jobs):
    script = f"""
import signal, numpy as np, regimetest as rt
signal.signal(signal.SIGINT, signal.default_int_handler)
def shocks(rng, shape):
    print(flush=True)
    return rng.standard_normal(shape)
y = np.random.default_rng(0).normal(size=2000)
rt.lmc_test(y, rt.SwitchingAR(1), n_sim=10**6, shocks=shocks, n_jobs={n_jobs})
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=120)[1]
        finally:
            child.kill()


@pytest.mark.parametrize(("jobs", "most"), [(0, None), (5, None), (100, None), (100, 7)])
def test_sharing_threads_do_each_job_once(jobs, most):
    done, threads = np.zeros(jobs), set()

    def work(part):
        done[part] += 1
        threads.add(threading.get_ident())
        assert part.stop - part.start <= (most or jobs)

    with parallel.sharing_kernels(2):
        parallel.share(work, jobs, most)
    assert (done == 1).all() and len(threads) == min(-(-jobs // 8), 2)
