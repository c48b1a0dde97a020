PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo install test lint bench stress clean

demo: .venv/.installed
	@$(BIN)/beamsched demo

install: .venv/.installed

test: .venv/.installed-test
	$(BIN)/pytest -n 2

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# For example: make bench BENCH="solvers --pomdp-solve PATH"
bench: .venv/.installed-test
	$(BIN)/python -m benchmarks $(BENCH)

stress: .venv/.installed-test
	$(BIN)/python -m tests.stress.kills 200
	$(BIN)/python -m tests.stress.deliveries 1000
	$(BIN)/python -m tests.stress.fuzz 1000000

clean:
	rm -rf .venv build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "beamsched needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.installed-test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	@touch $@ .venv/.installed

.venv/.installed-lint: .venv/.installed-test
	$(BIN)/pip install --quiet --editable '.[lint]'
	@touch $@
