# `make` builds the demo, and `make test` runs the tests. Both need only Python 3.11 or later.
#
#   make build CONFIG=my.toml SET="grid.cell_m=500"    any config, with overrides
#   make rmed CONFIG=my.toml                           stop after a stage

PYTHON ?= python3
VENV ?= .venv
CONFIG ?= configs/demo.toml
SET ?=
DATA ?= ../shared/data

BIN := $(VENV)/bin
# A build needs only READY. DEV adds the tools of the tests, the checks and the manual.
READY := $(VENV)/.ready
DEV := $(VENV)/.dev
# Compiling every library doubles the install's time, so only what a build imports is compiled.
BUILD_LIBRARIES := raingrid.cli.main, raingrid.stages.maxima, raingrid.stages.grid, \
	raingrid.report.stage, numba.cpython.unicode, numba.np.arraymath, scipy.optimize, scipy.ndimage
LAZY := $(if $(PYTHONDONTWRITEBYTECODE),,--no-compile)
# `make UV=uv` installs with uv, which is quicker.
INSTALL := $(if $(UV),$(UV) pip install --python $(VENV),$(BIN)/pip install $(LAZY)) --quiet --no-deps
# The tests already run on every core.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
LOCK := uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate --quiet
OVERRIDES := $(addprefix --set ,$(SET))
STAGES := records maxima grid fits saar rmed parameters depths catchments report
INPUTS := $(if $(filter configs/demo.toml,$(CONFIG)),inputs/demo/config.toml)

.PHONY: build demo ireland ireland-2007 fetch $(STAGES) test test-slow test-lowest lint docs wheel \
	check-wheel bench validate lock clean
.DELETE_ON_ERROR:

# raingrid itself knows, from the content of the inputs, which stages are out of date.
build: $(READY) $(INPUTS)
	$(BIN)/raingrid build $(CONFIG) $(OVERRIDES)

$(STAGES): $(READY) $(INPUTS)
	$(BIN)/raingrid build $(CONFIG) $(OVERRIDES) --until $@

demo: inputs/demo/config.toml
demo ireland ireland-2007: $(READY)
	$(BIN)/raingrid build configs/$@.toml $(OVERRIDES)

fetch: $(READY)
	$(BIN)/raingrid fetch ireland inputs/ireland

test: $(DEV)
	$(PYTEST) -m "not slow" $(TESTS)

test-slow: $(DEV)
	$(PYTEST) -m slow $(TESTS)

# Needs uv. Run it after changing a lower bound in pyproject.toml.
test-lowest:
	uv venv --quiet --clear --python 3.11 build/lowest
	uv pip install --quiet --python build/lowest --resolution lowest-direct \
		--editable '.[dev]'
	build/lowest/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(TESTS)

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(DEV)
	$(BIN)/python scripts/write_reference.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

wheel: $(DEV)
	rm -rf dist
	$(BIN)/python -m build --wheel --no-isolation

check-wheel: wheel
	PYTHON=$(PYTHON) .ci/check-wheel

bench: $(DEV)
	$(BIN)/python benchmarks/run.py $(BENCHMARKS)

validate: $(DEV) $(if $(PARTS),,test-slow)
	$(BIN)/python benchmarks/accuracy.py $(DATA) $(PARTS)

# Needs uv. Run it after changing the dependencies in pyproject.toml.
lock:
	$(LOCK) --extra dev --output-file requirements-dev.lock
	$(LOCK) --group editable --constraint requirements-dev.lock --output-file requirements.lock

clean:
	rm -rf outputs/demo inputs/demo build dist site

inputs/demo/config.toml: $(wildcard pipeline/raingrid/demo/*.py) | $(READY)
	$(BIN)/raingrid demo inputs/demo
	@touch $@

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"raingrid needs Python 3.11 or later; try make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(INSTALL) --requirement requirements.lock
	$(INSTALL) --no-build-isolation --editable .
	$(BIN)/python -m compileall -q pipeline
	$(BIN)/python -c "import $(BUILD_LIBRARIES)"
	@touch $@

$(DEV): requirements-dev.lock $(READY)
	$(INSTALL) --requirement requirements-dev.lock
	@touch $@
