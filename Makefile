PYTHON ?= python3
VENV ?= .venv
FLOORS := .venv-floors
BENCHMARL := .venv-benchmarl

BIN := $(VENV)/bin
PIP_INSTALL := python -m pip install --disable-pip-version-check --quiet
INSTALL := $(BIN)/$(PIP_INSTALL) -c constraints.txt
PYTEST := $(BIN)/python -m pytest -n auto --dist worksteal
# It goes first, or the packages that need it would choose a release of their own.
TORCH := $(shell grep '^torch==' constraints.txt)

.PHONY: demo compile test test-slow lint docs results floors benchmarl

demo: $(VENV)/.core
	$(BIN)/railgym demo

# Or each worker would compile the kernels, and each process that a test starts the bytecode.
compile: $(VENV)/.core
	$(BIN)/python -m compileall -q railgym agents baselines experiments tests/seeded
	$(BIN)/railgym compile

test: $(VENV)/.train compile
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.train compile
	$(PYTEST) -m slow

# A warning is an error.
docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build
	@echo "Open out/site/index.html"

lint: $(VENV)/.train
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Evaluates what experiments/results lacks, and writes the leaderboard in docs.
results: $(VENV)/.core
	$(BIN)/python -m railgym.experiments.benchmark.shipped experiments/results
	$(BIN)/python -m railgym.experiments.leaderboard.markdown docs

# Between them, these use every dependency.
FLOOR_TESTS := tests/released tests/envs/test_libraries.py tests/experiments/fetching/test_fetch.py \
	tests/experiments/cli/test_cli.py tests/agents/test_datasets.py tests/scenario/test_demand_table.py tests/baselines/test_highs.py \
	tests/render/test_render.py tests/scenario/test_scenario_errors.py tests/baselines/timetable/test_timetable_model.py \
	tests/experiments/benchmark/test_running.py::test_a_cluster_gives_the_same_costs_though_it_loses_a_worker \
	tests/envs/test_threads.py::test_a_forked_child_goes_on_alike \
	tests/baselines/test_rules.py::test_tuning_improves_on_other_episodes_and_repeats \
	tests/agents/test_training.py::test_numpy_gives_the_actions_that_stable_baselines_does

# Tests the lowest versions that pyproject.toml allows. Their numba gets a cache of its own.
floors: $(FLOORS)/.installed
	NUMBA_CACHE_DIR=$(abspath $(FLOORS))/kernels $(FLOORS)/bin/python -m pytest $(FLOOR_TESTS)

benchmarl: $(BENCHMARL)/.installed
	$(BENCHMARL)/bin/python -m pytest tests/agents/test_benchmarl.py

# Each stamp file marks an install that finished, so a broken one is tried again.
$(VENV)/.created $(FLOORS)/.created $(BENCHMARL)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "railgym needs Python 3.11 or later. Name one: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(@D)
	@touch $@

$(VENV)/.core: $(VENV)/.created pyproject.toml constraints.txt
	@echo "Installing railgym into $(VENV). This takes a minute or two."
	$(INSTALL) -e .
	@touch $@

$(VENV)/.train: $(VENV)/.core
	$(INSTALL) $(TORCH)
	$(INSTALL) -e '.[train,datasets,cluster,dev]'
	@touch $@

$(VENV)/.docs: $(VENV)/.core
	$(INSTALL) -e '.[docs]'
	@touch $@

# BenchMARL needs an older TorchRL than the tests do.
$(BENCHMARL)/.installed: $(BENCHMARL)/.created pyproject.toml constraints.txt
	grep -v -E '^(pyvers|tensordict|torchrl)==' constraints.txt > $(@D)/constraints.txt
	$(@D)/bin/$(PIP_INSTALL) -c $(@D)/constraints.txt $(TORCH)
	$(@D)/bin/$(PIP_INSTALL) -c $(@D)/constraints.txt -e '.[benchmarl]' pytest hypothesis
	@touch $@

# torch stays at the tested release, since older ones bring gigabytes of CUDA.
$(FLOORS)/.installed: $(FLOORS)/.created pyproject.toml tests/project/floors.py
	$(@D)/bin/python tests/project/floors.py | grep -v '^torch==' > $(@D)/constraints.txt
	$(@D)/bin/$(PIP_INSTALL) $(TORCH)
	$(@D)/bin/$(PIP_INSTALL) -c $(@D)/constraints.txt -e '.[train,datasets,cluster]' \
		pytest hypothesis
	@touch $@
