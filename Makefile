PYTHON ?= python3
VENV ?= .venv

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --quiet -c constraints.txt

.PHONY: demo test lint results

demo: $(VENV)/.core
	$(BIN)/railgym demo

test: $(VENV)/.train
	$(BIN)/python -m pytest -n auto

lint: $(VENV)/.train
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Plays what experiments/results lacks, and writes the table in docs.
results: $(VENV)/.core
	$(BIN)/python -m railgym.experiments.benchmark.shipped experiments/results
	tables=$$(mktemp -d) && $(BIN)/railgym leaderboard --out $$tables && \
		mv $$tables/leaderboard.md docs/ && rm -r $$tables

# Each stamp file marks an install that finished, so a broken one is tried again.
$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "railgym needs Python 3.11 or later. Name one: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.core: $(VENV)/.created pyproject.toml constraints.txt
	@echo "Installing railgym into $(VENV). This takes a minute or two."
	$(INSTALL) -e .
	@touch $@

# torch goes first, or the packages that need it would choose a release of their own.
$(VENV)/.train: $(VENV)/.core
	$(INSTALL) torch==2.13.0
	$(INSTALL) -e '.[train,datasets,cluster,dev]'
	@touch $@
