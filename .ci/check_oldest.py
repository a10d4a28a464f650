"""Run the tests of inputs on the oldest version of each dependency that pyproject.toml allows.

They compile nothing. The oldest numpy has no wheels beyond Python 3.12.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TESTS = ["test_inputs.py", "test_read_*.py", "test_storage.py"]
READERS = ["openpyxl", "pyarrow", "python-calamine"]


def oldest():
    """'numba==0.62' for 'numba>=0.62,<0.69'."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [
        "==".join(re.match(r"(.+)>=([\d.]+)", item).groups()) for item in project["dependencies"]
    ]


def main():
    if sys.version_info >= (3, 13):
        print("Skipped: the oldest versions need Python 3.11 or 3.12.")
        return 0
    tests = [path for name in TESTS for path in sorted((ROOT / "tests").glob(name))]
    with tempfile.TemporaryDirectory() as venv:
        python = Path(venv, "bin", "python")
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
        pip = [sys.executable, "-m", "pip", "--python", python, "--disable-pip-version-check"]
        print("Installing", *oldest(), flush=True)
        install = [*pip, "install", "--quiet", "--no-compile", *oldest(), *READERS, "pytest"]
        subprocess.run(install, check=True)
        pytest = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests]
        environment = os.environ | {"PYTHONPATH": str(ROOT / "lib")}
        return subprocess.run(pytest, cwd=ROOT, env=environment).returncode


if __name__ == "__main__":
    sys.exit(main())
