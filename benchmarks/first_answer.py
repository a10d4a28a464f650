"""The wait for a first answer, from an empty kernel cache, and for the same answer once warm.

python benchmarks/first_answer.py [another checkout, to compare with]

The steps run in order in one new process, so each finds what the earlier ones compiled. Times are
by the clock, and then of the processor, which a busy machine disturbs less.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path


def show(name: str, work: Callable[[], object], repeats: int = 1) -> None:
    times = []
    for _ in range(repeats):
        clock, processor = time.perf_counter(), sum(os.times()[2:4]) + time.process_time()
        work()
        used = sum(os.times()[2:4]) + time.process_time() - processor
        times.append((time.perf_counter() - clock, used))
    clock, used = map(min, zip(*times, strict=True))
    print(f"  {name}: {clock:.3f} s by the clock, {used:.3f} s of the processor", flush=True)


def run(part: str) -> None:
    from common import ar1_series, rt

    warnings.simplefilter("ignore")
    macro, y = rt.datasets.load("us_macro"), ar1_series(1)
    gdp, pair = macro["GDP"], macro.iloc[:, :2]
    if part == "select":
        show("select_regimes(GDP)", lambda: rt.select_regimes(gdp, rng=0))
        show("then with consumption", lambda: rt.select_regimes(pair, rng=0))
        show("then a normal AR(4) fit", lambda: rt.SwitchingAR(4).fit(gdp, 2, rng=0))
        show("warm select_regimes(GDP)", lambda: rt.select_regimes(gdp, rng=0), 5)
        for jobs in (1, 2):
            test = lambda n=jobs: rt.lmc_test(y, rt.SwitchingAR(1), rng=0, n_jobs=n)  # noqa: E731
            show(f"warm LMC test, {jobs} thread(s)", test, 40)
    elif part == "switches" and hasattr(rt, "what_switches"):
        show("what_switches(GDP)", lambda: rt.what_switches(gdp, rng=0))
    elif part == "report":
        gdp.to_csv("gdp.csv")
        command = [sys.executable, "-m", "regimetest", "report", "gdp.csv"]
        show("first report", lambda: subprocess.run(command, check=True, capture_output=True))


def measure(root: Path) -> None:
    print(root.name, flush=True)
    for part in ("select", "switches", "report"):
        with tempfile.TemporaryDirectory() as folder:
            settings = {"PYTHONPATH": str(root / "lib"), "REGIMETEST_QUIET": "1"}
            environment = {**os.environ, **settings, "NUMBA_CACHE_DIR": folder}
            command = [sys.executable, str(Path(__file__).resolve()), "--part", part]
            subprocess.run(command, env=environment, cwd=folder, check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--part"]:
        run(sys.argv[2])
    else:
        for checkout in (*sys.argv[1:], Path(__file__).parents[1]):
            measure(Path(checkout).resolve())
