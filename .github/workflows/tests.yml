name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  MPLBACKEND: Agg
  OPENBLAS_NUM_THREADS: "1"

jobs:
  # The README's two commands, on every system and every supported Python.
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.12", "3.13", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install .
      - run: csep-scores demo --out demo-results
      - run: python -m pip install -e ".[test,floatcsep,dask]"
      - run: python -m pytest -n 2

  # Lint, types, import rules, the manual and the distributions.
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make lint docs
      - run: bash .ci/check-wheel "$RUNNER_TEMP/distributions"
