PYTHON ?= python3
BIN := .venv/bin
# Without cached bytecode, every service and every test process would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo up down test lint benchmarks docs constraints

demo: .venv/installed
	@$(BIN)/railtwin demo $(ARGS)

# The containerized stack. `make up FILE=my-site.yaml` runs your own site or scenario.
up: .venv/installed-stack
	@$(BIN)/python -m deploy up $(FILE)

down: .venv/installed-stack
	@$(BIN)/python -m deploy down

# Most slow tests wait on servers, so three processes keep two cores busy. The browser's tests run apart, since
# Chromium drops its requests whenever Docker adds or removes a network interface.
PYTEST := $(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder
BROWSER_TESTS := tests/dashboards/console

test: .venv/installed-dev lint
ifdef ARGS
	$(BIN)/pytest $(ARGS)
else
	$(PYTEST) $(BROWSER_TESTS)
	$(PYTEST) --ignore $(BROWSER_TESTS)
endif

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/installed-dev
	@$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[benchmarks]'
	$(BIN)/python -m benchmarks $(ARGS)

# Rewrites the manual's generated tables and the JSON Schemas from the code.
docs: .venv/installed-dev
	$(BIN)/python -m docs.generate

# Needs uv. Run it after changing the dependencies in pyproject.toml.
constraints:
	uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -o constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Railtwin needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Railtwin into .venv (once) ..." >&2
	@$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/installed-stack: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Railtwin into .venv (once) ..." >&2
	@$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[stack]'
	@touch $@ .venv/installed

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Railtwin and its test tools into .venv (once) ..." >&2
	@$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/installed .venv/installed-stack
