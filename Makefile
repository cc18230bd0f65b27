# Every target first creates $(VENV) and installs what it needs.
PYTHON ?= python3
VENV ?= .venv
RESULTS ?= results
# LinTim's, TimPassLib's and PESPlib's data, for the benchmarks
DATA ?= ../shared/data
# Further arguments of benchmarks.run, as in BENCHMARK="'pesplib-*' --seeds 3" or BENCHMARK=--long
BENCHMARK ?=
# For `make paper`: its datasets, seconds per run in place of those in configs/, and 1 for yes-or-no lines
DATASETS ?= datasets/tiny datasets/town
TIME_LIMIT ?=
MAX_FREQUENCY ?=

BIN := $(VENV)/bin
PYTEST = $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
PAPER_CAP = $(addprefix --max-frequency ,$(MAX_FREQUENCY))

.PHONY: example test test-long lint benchmark benchmark-fronts benchmark-quick paper

example: $(VENV)/.installed
	test -d $(RESULTS)/tiny || $(BIN)/lintegrate example tiny $(RESULTS)/tiny
	$(BIN)/lintegrate full $(RESULTS)/tiny --out $(RESULTS)/tiny-plan

test: $(VENV)/.installed-dev
	$(PYTEST) -m "not long"

test-long: $(VENV)/.installed-dev
	$(PYTEST)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.installed
	$(BIN)/python -m benchmarks.run --data $(DATA) --out $(RESULTS)/benchmarks $(BENCHMARK)
	$(BIN)/python -m benchmarks.summary --out $(RESULTS)/benchmarks

benchmark-fronts: $(VENV)/.installed
	$(BIN)/python -m benchmarks.fronts --data $(DATA) --out $(RESULTS)/benchmarks

benchmark-quick: $(VENV)/.installed
	$(BIN)/python -m benchmarks.run --data $(DATA) --out $(RESULTS)/benchmarks-quick --quick $(BENCHMARK)
	$(BIN)/python -m benchmarks.summary --out $(RESULTS)/benchmarks-quick

paper: $(VENV)/.installed
	for study in times prices line-costs; do \
	    $(BIN)/lintegrate batch configs/paper-$$study.toml --out $(RESULTS)/paper/$$study $(PAPER_CAP) \
	        $(addprefix --dataset ,$(DATASETS)) $(addprefix --time-limit ,$(TIME_LIMIT)) || exit; \
	done
	$(BIN)/python -m benchmarks.paper --out $(RESULTS)/paper $(PAPER_CAP) $(DATASETS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
