name: Prove

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

# TigerGraph takes hours, so only the newest commit is tried.
concurrency:
  group: prove-${{ github.ref }}
  cancel-in-progress: true

jobs:
  prove:
    strategy:
      fail-fast: false
      matrix:
        stack: [tigergraph, neo4j, cluster]
    runs-on: ubuntu-latest
    timeout-minutes: 350
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make prove STACKS=${{ matrix.stack }}
