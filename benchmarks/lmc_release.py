"""The LMC test's speed and the height of its search, against another checkout of regimetest.

git worktree add ../release ed4956a
python benchmarks/lmc_release.py ../release [tests a row]

Each checkout runs the same tests in a process of its own, in turn. The draws are then the same
null series, since a seed keeps them, wherever both found the same null fit.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

from common import np, rt

TWO, THREE = [[0.9, 0.1], [0.1, 0.9]], 0.85 * np.eye(3) + 0.05
COVARIANCE, LAGS = np.array([[1, 0.3], [0.3, 1]]), [0.3, 0.15, -0.15, -0.1]
PAIR = rt.ARParams([[0, 0], [2, 2]], [0.1 * np.eye(2)], [COVARIANCE, 4 * COVARIANCE], TWO)
ROWS = {
    "AR(1), T=200, 1 against 2": (rt.ARParams([0], [0.1]), 200, 2),
    "AR(1), T=200, 2 against 3": (rt.ARParams([0, 2], [0.1], [1, 4], TWO), 200, 3),
    "VAR(1), T=150, 2 against 3": (PAIR, 150, 3),
    "VAR(1), T=150, 2 against 4": (PAIR, 150, 4),
    "Four lags, T=135, 2 against 3": (rt.ARParams([0, 2], LAGS, [1, 4], TWO), 135, 3),
    "Four lags, T=135, 3 against 4": (rt.ARParams([0, 2, 4], LAGS, [1, 4, 9], THREE), 135, 4),
}


def serve() -> None:
    """Answer each line "seed row" with the test's time, its null fit's height and its draws."""
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        seed, name = line.strip().split(" ", 1)
        params, nobs, alternative = ROWS[name]
        model, warm = rt.SwitchingAR(len(params.ar)), int(seed) < 0
        y = model.simulate(params, nobs, rng=abs(int(seed))).y
        start = time.process_time()
        test = rt.lmc_test(
            y, model, params.regimes, alternative, n_sim=1 if warm else 99, rng=0, n_jobs=1
        )
        took = time.process_time() - start
        print(json.dumps([took, test.null_fit.loglik, *test.null_distribution]), flush=True)


def compare(other: Path, most: int) -> None:
    servers = [
        subprocess.Popen(
            [sys.executable, __file__],
            env={**os.environ, "PYTHONPATH": str(root / "lib")},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for root in (other, Path(__file__).resolve().parents[1])
    ]

    def ask(server: subprocess.Popen, seed: int, name: str) -> list[float]:
        print(seed, name, file=server.stdin, flush=True)
        return json.loads(server.stdout.readline())

    for name, share in zip(ROWS, (1, 1, 2, 2, 4, 10)):
        for server in servers:
            ask(server, -1, name)
        seeds = range(max(most // share, 1))
        answers = np.array([[ask(s, seed, name) for s in servers] for seed in seeds])
        old, new = answers.swapaxes(0, 1)
        same = np.abs(old[:, 1] - new[:, 1]) < 1e-3
        gain = (new - old)[same, 2:]
        print(
            f"{name}: {np.median(old[:, 0]):.3f} s to {np.median(new[:, 0]):.3f} s, "
            f"{np.median(old[:, 0] / new[:, 0]):.2f} times; mean ratio {old[same, 2:].mean():.2f} "
            f"to {new[same, 2:].mean():.2f} (s.e. {gain.std() / np.sqrt(gain.size):.2f}, "
            f"{gain.size} series)",
            flush=True,
        )
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        compare(Path(sys.argv[1]).resolve(), int(sys.argv[2]) if len(sys.argv) > 2 else 20)
    else:
        serve()
