"""Install from the git URL and run the README's example; then from the wheel, and make a report.

The example runs with no extras, outside the checkout, where neither its folder, its home nor the
installed package can be written to, so numba has nowhere to keep a cache. The report is made by the
installed command, in another folder, with the `report` extra alone.
"""

import os
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

PRELUDE = """
import importlib.util, os, sys, time
start = time.process_time()
import regimetest
print(f"import regimetest: {time.process_time() - start:.3f} s of CPU")
assert regimetest.__file__.startswith(sys.prefix), "this is not the installed copy"
for extra in ("arch", "dask", "dvc", "fredapi", "IPython", "python_calamine", "pytest", "yaml"):
    assert importlib.util.find_spec(extra) is None, f"{extra} came with the plain install"
for folder in (".", os.path.dirname(regimetest.__file__)):
    try:
        os.mkdir(os.path.join(folder, "probe"))
    except PermissionError:
        continue
    raise AssertionError(f"{folder} is not read-only")
"""


def run(*command, **options):
    subprocess.run([str(word) for word in command], check=True, **options)


def run_example(venv, folder):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"^```python\n(.*?)^```", readme, re.DOTALL | re.MULTILINE)[1]
    # Permissions bind root only once it gives up the capability that overrides them.
    bound = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    command = [*(bound if os.geteuid() == 0 else []), venv / "bin/python", "-c", PRELUDE + example]
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder), "MPLBACKEND": "agg"}
    run("chmod", "-R", "a-w", venv, folder)
    try:
        run(*command, cwd=folder, env=environment)
    finally:
        run("chmod", "-R", "u+w", venv, folder)


def run_report(venv, folder):
    draw = random.Random(0).gauss
    rows = [f"{2000 + t // 4}Q{t % 4 + 1},{draw(4 * (t // 20 % 2), 1):.2f}\n" for t in range(80)]
    (folder / "my data.csv").write_text("quarter,sales\n" + "".join(rows), encoding="utf-8")
    assert not list(venv.glob("lib/*/site-packages/[jJ]upyter*")), "Jupyter came with the extra"
    quick = ["--lags", 1, "--max-regimes", 2, "--n-sim", 19, "--budget", 2]
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder)}
    run(venv / "bin/regimetest", "report", "my data.csv", *quick, cwd=folder, env=environment)
    page = (folder / "reports" / "my data" / "report.html").read_text(encoding="utf-8")
    assert "2 regimes</h2>" in page and "2005Q1 to 2009Q4" in page, "the report missed the regimes"


def main():
    with tempfile.TemporaryDirectory() as scratch:
        dist, venv, folder = (Path(scratch) / name for name in ("dist", "venv", "elsewhere"))
        folder.mkdir()
        run(sys.executable, "-m", "build", "--outdir", dist, ROOT, stdout=subprocess.DEVNULL)
        run(sys.executable, "-m", "venv", venv)
        pip = [venv / "bin/python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
        checks = {
            f"git+{ROOT.as_uri()}": run_example,
            f"{next(dist.glob('*.whl'))}[report]": run_report,
        }
        for target, check in checks.items():
            print(f"Installing {target}", flush=True)
            run(*pip, "install", "--no-compile", "-c", ROOT / "constraints.txt", target, cwd=folder)
            run(venv / "bin/regimetest", "--version", cwd=folder)
            check(venv, folder)
            run(*pip, "uninstall", "--yes", "regimetest", cwd=folder)


if __name__ == "__main__":
    main()
