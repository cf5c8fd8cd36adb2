PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-long test-oldest test-modellers lint docs benchmark wheel

demo: $(VENV)/.installed
	$(BIN)/python models/examples/swap_solvers.py

PYTEST = $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal
test: $(VENV)/.installed-dev
	$(PYTEST) -m 'not long'

# The property runs and the published instances, and then a pass with numba's bounds checks on.
test-long: $(VENV)/.installed-dev
	$(PYTEST) -m long
	NUMBA_BOUNDSCHECK=1 $(PYTEST) tests/skp_or/search/test_medium.py tests/test_tour.py

# The oldest Python and the oldest release of each dependency that pyproject.toml allows.
# Old Pyomo's command finds its plugins through pkg_resources, which newer setuptools lacks.
OLDEST_PYTHON ?= python3.10
test-oldest:
	$(OLDEST_PYTHON) -m venv .venv-oldest
	grep -oE '"[a-z_-]+>=[0-9.]+"' pyproject.toml | tr -d '"' | grep -v setuptools \
		| sed 's/>=/==/' > .venv-oldest/floors.txt
	.venv-oldest/bin/python -m pip install --quiet --requirement .venv-oldest/floors.txt 'setuptools<81' \
		--editable '.[test]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-oldest/cache .venv-oldest/bin/python -m pytest -n auto --maxprocesses 4

# Older releases of Pyomo, and PuLP 4. Pyomo 6.7 needs NumPy 1, and PuLP 4 needs Python 3.12.
NEW_PYTHON ?= python3.12
FOR_TESTS := chama==0.3.0 hypothesis 'pandas<3' psutil pytest pytest-xdist
define test_with
	$(1) -m venv .venv-$(2)
	.venv-$(2)/bin/python -m pip install --quiet --editable . $(FOR_TESTS) $(3)
	.venv-$(2)/bin/python -m pytest -n auto --maxprocesses 4 --dist worksteal $(4)
endef
test-modellers:
	$(call test_with,$(PYTHON),pyomo-6.7,'pyomo==6.7.*' 'numpy<2' 'pulp<4',tests/models tests/plugins/skp_pyomo)
	$(call test_with,$(PYTHON),pyomo-6.9,'pyomo==6.9.*' 'pulp<4',tests/models tests/plugins/skp_pyomo)
	$(call test_with,$(NEW_PYTHON),pulp-4,'pulp>=4',tests/models/test_roads.py tests/plugins/skp_pulp)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build --strict --quiet

wheel: $(VENV)/.installed-dev
	$(BIN)/python tools/build_wheel.py dist

benchmark: $(VENV)/.installed-dev
	$(BIN)/python -m tests.benchmarks $(SUITES)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
