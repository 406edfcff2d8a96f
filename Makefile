PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
SCAN = $(BIN)/eeg2eeg detect runs/demo/model runs/demo-people/$(1)/ieeg/$(1)_task-rest_ieeg.edf \
	--out runs/demo-scans/$(2).tsv --review runs/demo-scans/$(2).html --overwrite

.PHONY: install demo test lint docs

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(PIP) --editable '.[dev]'
	touch $@

$(VENV)/.installed-docs: $(VENV)/.installed
	$(PIP) --editable '.[docs]'
	touch $@

demo: install
	$(BIN)/eeg2eeg train experiment=demo out=runs/demo overwrite=true
	$(BIN)/eeg2eeg simulate runs/demo-people --subjects 1 --controls 1 --seed 1 --overwrite
	@printf '\nA new simulated patient, with discharges mostly on the right:\n'
	$(call SCAN,sub-01,patient)
	@printf '\nA simulated control, with none:\n'
	$(call SCAN,sub-02,control)

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile -q

docs: $(VENV)/.installed-docs
	$(BIN)/python -m manual.build

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --no-audit --no-fund

lint: $(VENV)/.installed-dev node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npm run --silent lint
