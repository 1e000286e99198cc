PYTHON ?= python3
BIN := .venv/bin
PYTEST := pytest -q -n auto --maxprocesses 4 --dist worksteal
# uv installs the tools in a fifth of pip's time. It is told of any index that pip has.
INDEX = $(or $(PIP_INDEX_URL),$(shell $(BIN)/pip config get global.index-url 2>/dev/null))
UV = $(if $(INDEX),UV_DEFAULT_INDEX='$(INDEX)') $(BIN)/uv pip install -q --python $(BIN)/python
# pip would compile every module of every library. Python compiles the few that are used, once.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-cluster test-browser test-install test-oldest approved fuzz accuracy bench simulations figures

demo: .venv/installed  ## Install, and analyse the NSW job-training data
	@$(BIN)/hetu test configs/nsw.yaml

test: .venv/installed-dev  ## Install, then run ruff, mypy, import-linter and pytest
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -n auto
	$(BIN)/lint-imports
	$(BIN)/$(PYTEST)

test-long: .venv/installed-dev  ## The tests that need large samples, or hundreds of analyses
	$(BIN)/$(PYTEST) -m long

test-cluster: .venv/installed-dev  ## Run against a real Dask scheduler and workers on 127.0.0.1
	$(BIN)/pytest -q -m cluster

test-browser: .venv/installed-dev  ## Open the pages in headless Chromium
	@command -v chromium >/dev/null || { \
	  sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
	  $$sudo apt-get update -qq && $$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium; }
	$(BIN)/pip install -q -e ".[browser]"
	$(BIN)/pytest -q -m browser

test-install: .venv/installed-dev  ## Install the last commit from a wheel and from git, elsewhere
	$(BIN)/pytest -q -m packaging

test-oldest:  ## Run the tests with every dependency at its lower bound
	$(PYTHON) -m venv build/oldest
	sed -n 's/^  "\(.*\)>=\([0-9.]*\)",$$/\1==\2/p' pyproject.toml > build/oldest/pins.txt
	build/oldest/bin/pip install -q -r build/oldest/pins.txt -e ".[dev]"
	build/oldest/bin/$(PYTEST)
	build/oldest/bin/$(PYTEST) -m long
	build/oldest/bin/pytest -q -m cluster

approved: .venv/installed-dev  ## Write tests/report/approved again, after a change of wording or layout
	HETU_APPROVE=1 $(BIN)/pytest -q tests/report/test_approved.py

fuzz: .venv/installed-dev  ## The property tests on arbitrary input, at length and freshly seeded
	$(BIN)/pytest -q -n auto --hypothesis-profile long tests/test_arbitrary_input.py

accuracy: .venv/installed  ## The error of merged supports against exact values
	$(BIN)/python -m benchmarks.accuracy

bench: .venv/installed-dev  ## Time and memory against the baselines
	$(BIN)/pip install -q -e ".[bench]"
	$(BIN)/python -m benchmarks

STUDIES := $(filter-out planning,$(basename $(notdir $(wildcard configs/simulation/*.yaml))))

simulations: $(STUDIES:%=build/simulation/%.json)  ## Run every shipped study

build/simulation/%.json: configs/simulation/%.yaml | .venv/installed
	$(BIN)/hetu simulate $< --json $@

figures: build/simulation/level.json build/simulation/power.json build/simulation/misspecification.json  ## Redraw the plots in docs/
	$(BIN)/pip install -q -e ".[browser]"
	$(BIN)/python docs/figures/draw.py build/simulation
	$(BIN)/hetu test configs/nsw.yaml --quiet --plot docs/figures/forest.png

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --no-compile -e .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	@$(BIN)/pip install -q --no-compile uv && $(UV) -e ".[dev]" || $(BIN)/pip install -q --no-compile -e ".[dev]"
	@touch $@ .venv/installed
