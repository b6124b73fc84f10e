name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  KERNEL_TESTS: tests/betweenness tests/powerflow tests/contingency

jobs:
  linux:
    # .ci/run installs Debian's packages. Ubuntu has Chromium only as a snap.
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  generic-processor:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install -c constraints.txt -e ".[test]"
      - run: python -m pytest ${{ env.KERNEL_TESTS }}
        env:
          NUMBA_CPU_NAME: generic

  laptops:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: pwsh
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install -c constraints.txt .
      - run: python -m gridrank demo
      - run: python -m pip install -c constraints.txt -e ".[test]"
      - run: python -m gridrank.studies.warming
      # The folders left out need Java, Chromium, Octave, bash or POSIX signals.
      - run: >
          python -m pytest ${{ env.KERNEL_TESTS }} tests/cli tests/demos tests/model tests/studies
          tests/surface tests/test_platforms.py
