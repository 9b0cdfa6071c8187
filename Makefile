PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint cases bench translations

demo: $(VENV)/.installed translations
	SVOD_DATA=$${SVOD_DATA:-svod-demo} $(BIN)/svod demo

test: $(VENV)/.installed
	$(BIN)/pytest -n 2 --dist loadgroup $(ARGS)

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/svod makemigrations --check --dry-run

cases: $(VENV)/.installed
	SVOD=$(abspath $(BIN))/svod $(BIN)/python ../shared/check-case ../shared/cases/*

bench: $(VENV)/.installed translations
	$(BIN)/python -m tests.benchmarks $(ARGS)

translations: $(VENV)/.installed
	@$(BIN)/python -c 'from tools.catalogues import compile_catalogues; compile_catalogues()'

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q apps portal
	touch $@
