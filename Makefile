# Every target makes the environment that it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
# As the command line does, for the reason given in lotsim/__main__.py.
export OMP_NUM_THREADS ?= 1

.PHONY: validate test lint bench mutations calibration accuracy extremes advice floor_advice stock_advice limits options orders logs scale results clean

validate: .venv/has-lotsim
	$(BIN)/lotsim validate

test: .venv/has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 8 --dist loadfile

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

bench: .venv/has-bench
	$(BIN)/python -m benchmarks.engines
	$(BIN)/python -m benchmarks.commands
	$(BIN)/python -m benchmarks.searches
	$(BIN)/python -m benchmarks.customers
	$(BIN)/python -m benchmarks.reading

calibration accuracy extremes advice floor_advice stock_advice limits options orders logs scale: .venv/has-lotsim
	$(BIN)/python -m benchmarks.$@

mutations: .venv/has-test
	$(BIN)/python -m benchmarks.mutations

results: .venv/has-lotsim
	$(BIN)/python results/regenerate.py

clean:
	rm -rf .venv

# The mark is made last, so that a failed attempt is cleared away by the next.
.venv/made:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("lotsim needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv --clear .venv
	touch $@

INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.venv/has-lotsim: pyproject.toml .venv/made
	$(INSTALL) .
	touch $@

.venv/has-%: pyproject.toml .venv/made
	$(INSTALL) '.[$*]'
	touch $@ .venv/has-lotsim
