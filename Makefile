# Each target does its own set-up in $(VENV), from Python 3.11 or later and pip.
# For another Python: make test PYTHON=python3.13 VENV=.venv313

VENV ?= .venv
PYTHON ?= $(shell python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)

RUN := $(VENV)/bin/python
# The install is editable and so tied to this folder: a moved or copied checkout installs again.
READY := $(VENV)/.ready-$(firstword $(shell pwd -P | cksum))

export PATH := $(abspath $(VENV))/bin:$(PATH)
export DVC_NO_ANALYTICS := 1

.PHONY: paper test test-library test-chapters test-install test-oldest lint report site lab setup

# DATA=fred downloads the papers' series. REUSE=1 keeps stored results.
paper: export REGIMETEST_SOURCE := $(or $(DATA),$(REGIMETEST_SOURCE))
paper: export REGIMETEST_REUSE := $(or $(REUSE),$(REGIMETEST_REUSE))
paper: $(READY)  # rebuild whatever is out of date; ARGS=--force rebuilds everything
	@test -e .git || $(RUN) -m dvc config --local core.no_scm true
	$(RUN) -m dvc repro $(ARGS)

test: $(READY)
	@$(MAKE) --no-print-directory --keep-going -j2 test-library test-chapters

test-library test-chapters: export OMP_NUM_THREADS := 1
test-library test-chapters: export OPENBLAS_NUM_THREADS := 1

test-library: $(READY)
	$(RUN) -m pytest -q

test-chapters: $(READY)
	$(RUN) -m pytest -q --nbval --nbval-current-env -p no:cacheprovider notebooks

test-install: $(READY)  # the wheel and a git URL, each in a new environment; needs the network
	$(RUN) .ci/check_install.py

test-oldest: $(READY)  # the input tests, on the oldest versions that pyproject.toml allows
	$(RUN) .ci/check_oldest.py

lint: $(READY)
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy
	$(VENV)/bin/lint-imports

report: $(READY)  # make report FILE=my.csv SERIES=GDP TRANSFORM=growth LAGS=1
	$(RUN) -m regimetest report $(if $(FILE),"$(FILE)") \
		$(if $(SERIES),--columns "$(SERIES)") $(if $(TRANSFORM),--transform "$(TRANSFORM)") \
		$(if $(LAGS),--lags "$(LAGS)") $(ARGS)

# A broken link fails it, and so does a table that is wider than its box in a browser.
site: $(READY)  # build/site/index.html, from the committed notebooks
	$(RUN) -m sphinx -q -W -E -c docs/site -d build/doctrees . build/site
	$(RUN) -m pytest -q tests/check_site.py

lab: $(READY)
	$(RUN) -m jupyterlab notebooks

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed: name it with PYTHON=..." >&2; exit 1; }
	$(RUN) -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv $(VENV)
	$(RUN) -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[dev]"
	@rm -f $(VENV)/.ready-* && touch $@
