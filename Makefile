PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint docs tutorials

demo: $(VENV)/.has-package
	$(BIN)/csep-scores demo --out demo-results

test: $(VENV)/.has-test
	$(BIN)/python -m compileall -q csep_scores
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal -m "not slow"

test-slow: $(VENV)/.has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal -m slow

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build -W --keep-going -q docs docs/_build/html

tutorials: $(VENV)/.has-docs
	$(BIN)/python tutorials/refresh.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

extras-test := [test,floatcsep,dask]
extras-lint := [lint,floatcsep]
extras-docs := [docs]

$(VENV)/.has-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".$(extras-$*)"
	touch $@
