PYTHON ?= python3
BIN := .venv/bin
RELEASED := e1469e4
KERNELS := $(foreach file,$(shell find daemon -name '*.pxd'),$(file) $(file:.pxd=.py)) daemon/build_kernels.py

.PHONY: demo scope install test studies lint references docs lowest bench stress deb live clean

demo: .venv/.installed
	@$(BIN)/beamsched demo

scope: .venv/.installed
	@$(BIN)/beamsched demo --scope

install: .venv/.installed

# The tests start hundreds of processes, which would each compile the source where Python may not cache it.
test: .venv/.installed-test
	$(BIN)/python -m compileall -q protocol daemon offline
	$(BIN)/pytest -n 3 --dist worksteal -m 'not long'

studies: .venv/.installed-test
	$(BIN)/pytest -n 2 -m long

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# After a change of decisions that is meant.
references: .venv/.installed-test
	$(BIN)/python -m tests.support.references

docs: .venv/.installed-test
	$(BIN)/python -m tests.support.command_page

# The suite again, in an environment with the oldest version of each dependency that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) tests/support/lowest.py > build/lowest.txt
	build/lowest/bin/pip install --quiet --constraint build/lowest.txt --editable '.[test]'
	build/lowest/bin/pytest -n 2 --dist worksteal

deb: | $(BIN)/pip
	systemd/debian/build $(BIN)/pip

# As root. It boots a throwaway Debian, and tries the package there.
live: deb build/released/dist .venv/.installed-test
	$(BIN)/pytest -x -v tests/live/trial.py

# The package of the last release, which the trial upgrades from.
build/released/dist: | $(BIN)/pip
	mkdir -p build/released && git archive $(RELEASED) | tar -x -C build/released
	build/released/systemd/debian/build $(abspath $(BIN)/pip)

# For example: make bench BENCH="solvers --pomdp-solve PATH"
bench: .venv/.installed-test
	$(BIN)/python -m benchmarks $(BENCH)

stress: .venv/.installed-test
	$(BIN)/python -m tests.stress.kills 200
	$(BIN)/python -m tests.stress.deliveries 1000
	$(BIN)/python -m tests.stress.fuzz 1000000
	$(BIN)/python -m tests.stress.wild 20000

clean:
	rm -rf .venv build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "beamsched needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# An install also compiles the kernels that have changed.
.venv/.installed: pyproject.toml $(KERNELS) | $(BIN)/pip
	@echo 'Installing into .venv. Compiling the kernels takes about a minute the first time.'
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.installed-test: pyproject.toml $(KERNELS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	@touch $@ .venv/.installed

.venv/.installed-lint: .venv/.installed-test
	$(BIN)/pip install --quiet --editable '.[lint]'
	@touch $@
