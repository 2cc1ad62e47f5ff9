PYTHON ?= python3
BIN := .venv/bin

.PHONY: app demo quick test long lint generated docs validate benchmark pictures windows

app: .venv/installed-app
	$(BIN)/heliofit app heliofit-studies

demo: .venv/installed
	$(BIN)/heliofit demo --out heliofit-demo --force

quick: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow and not long"

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not long"

long: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m long

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tools.cycles

generated: .venv/installed-dev
	$(BIN)/python -m tools.catalogue
	$(BIN)/python -m tools.schemas

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict
	@echo "The manual is in build/manual/index.html"

validate: .venv/installed-dev
	$(BIN)/python -m validation

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks

pictures: .venv/installed-dev
	@shots=$$(mktemp -d) && HELIOFIT_SCREENSHOTS=$$shots $(BIN)/pytest -q -n 2 tests/test_manual.py tests/app && \
	for picture in docs/pictures/*; do cp $$shots/$${picture##*/} $$picture; done; rm -r $$shots

windows: .venv/installed-app
	PATH="$(abspath $(BIN)):$$PATH" .ci/windows

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 15) else "heliofit needs Python 3.11 to 3.14, and this is %d.%d: try make PYTHON=python3.14" % sys.version_info[:2])'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	@touch $@

.venv/installed-app: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[app]"
	@touch $@ .venv/installed

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	@touch $@ .venv/installed
