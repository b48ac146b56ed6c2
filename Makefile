PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := CMakeLists.txt $(wildcard src/native/*.hpp src/native/*/*)
PYTEST := $(BIN)/python -m pytest
export OMP_NUM_THREADS ?= 1
# The tests start Python hundreds of times, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow test-exhaustive test-slurm test-sanitized lint schema bench install

run: install
	@$(BIN)/failfast run --config config/config.yaml

test: install
	$(PYTEST) -n auto --dist loadgroup

test-slow: install
	$(PYTEST) -n auto --dist loadgroup -m "slow and not exhaustive and not slurm"

test-exhaustive: install
	$(PYTEST) -n auto --dist worksteal -m "exhaustive and not slurm"
	if sinfo >/dev/null 2>&1; then $(PYTEST) -n 6 --dist worksteal -m "slow and slurm"; fi

# These tests mostly wait, so there are more processes than cores.
test-slurm: install
	$(PYTEST) -n 6 --dist worksteal -m "slurm and not slow"

# The kernels' tests, against a build with the address and undefined-behaviour sanitizers.
test-sanitized: install
	$(BIN)/pip install --quiet --no-deps --upgrade --target build/sanitized . \
		--config-settings cmake.define.FAILFAST_SANITIZE=ON
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0 PYTHONPATH=build/sanitized:$$(echo $(VENV)/lib/*/site-packages) \
		$(BIN)/python -S -m pytest --capture=sys \
		tests/system tests/decoders tests/sampling tests/minweight tests/splitting tests/importance \
		tests/erasure tests/simulated tests/confidence

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

schema: install
	$(BIN)/python workflow/schemas/generate.py

bench: install
	set -e; for script in benchmarks/bench_*.py; do $(BIN)/python $$script; done

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml $(NATIVE)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
