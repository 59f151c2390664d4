PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --disable-pip-version-check --constraint constraints.txt

# The tests already keep every core busy.
test quick: export OPENBLAS_NUM_THREADS := 1

.PHONY: install install-tools demo test quick lint lint-js openapi constraints

# What the service runs on, and nothing else.
install: .venv/installed

install-tools: .venv/installed-tools

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(INSTALL) --no-compile --editable .
	touch $@

.venv/installed-tools: .venv/installed
	$(INSTALL) --no-compile --quiet --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/valleyfill demo

test: install-tools
	$(BIN)/python -m app.cli.compiling
	$(BIN)/pytest --quiet -rfEs --numprocesses 3 --dist loadgroup

quick: install-tools
	$(BIN)/python -m app.cli.compiling
	$(MAKE) lint
	$(BIN)/pytest --quiet -rfE --numprocesses 2 -m 'not server and not slow'

lint: install-tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

node_modules/installed: package.json
	npm install --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel=error
	touch $@

lint-js: node_modules/installed
	node_modules/.bin/eslint --max-warnings 0
	node_modules/.bin/tsc

openapi: install
	$(BIN)/python -c 'import json, app.api.main as api; print(json.dumps(api.create_app(None).openapi(), indent=1))' > openapi/openapi.json

constraints:
	$(BIN)/pip freeze --exclude-editable > constraints.txt
