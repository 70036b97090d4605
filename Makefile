PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PRECOMPILE := $(BIN)/python -m compileall -q prnu_core infra workers producer camsift \
	&& $(BIN)/camsift compile

.PHONY: demo install test test-kernels test-compose lint benchmark accuracy

demo: install
	$(BIN)/camsift demo

install: $(VENV)/.product

# More processes than cores keep those busy while tests wait out faults.
test: $(VENV)/.tools $(VENV)/.programs
	$(BIN)/pytest --numprocesses 4 --dist loadgroup $(ARGS)

# It builds the image and runs the stack, on the Docker engine that the environment names.
test-compose: $(VENV)/.tools
	$(BIN)/pytest tests/compose $(ARGS)

# Some of the kernels' reads and writes trust their index. Here each is checked.
test-kernels: kernels-in-8-lanes kernels-in-16-lanes

kernels-in-%-lanes: $(VENV)/.tools
	NUMBA_BOUNDSCHECK=1 CAMSIFT_LANES=$* $(BIN)/pytest -m kernels tests/prnu_core -p no:cacheprovider

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.tools $(VENV)/.programs
	$(BIN)/python -m benchmarks.speed $(ARGS)

accuracy: $(VENV)/.tools
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "camsift needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@$(PRECOMPILE)
	@touch $@

$(VENV)/.tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[test,lint]'
	@$(PRECOMPILE)
	@touch $@ $(VENV)/.product

$(VENV)/.programs: tests/programs.txt | $(BIN)/python
ifeq ($(shell command -v micromamba),)
	@echo "micromamba is missing: the tests that need a program of $< skip unless it is on the PATH"
else
	micromamba create --quiet --yes --prefix $(abspath $(VENV))/programs \
		--override-channels --channel conda-forge --file $<
	@touch $@
endif
