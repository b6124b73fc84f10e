# Every target builds .venv as far as it needs, from the versions in constraints.txt.

PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test install lint bench bench-full neo4j prove constraints clean

demo: .venv/.base
	@$(BIN)/gridrank demo

test: .venv/.test
	@# Compile once here, or each test process would do it for itself.
	$(BIN)/python -m gridrank.studies.warming
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup

install: .venv/.all

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.all
	$(BIN)/python -m benchmarks --quick

bench-full: .venv/.all
	$(BIN)/python -m benchmarks

neo4j: .venv/.base
	$(BIN)/python -m tools.neo4j

# Tries the Compose stacks in Docker: all three, or those that STACKS names.
prove:
	@$(PYTHON) -m tools.prove.docker
	@$(MAKE) --no-print-directory .venv/.all
	$(BIN)/python -m tools.prove $(STACKS)

# Pins the newest versions that pyproject.toml allows. It needs uv.
constraints:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --upgrade \
		--no-header --no-annotate --quiet --output-file constraints.txt

clean:
	rm -rf .venv build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("gridrank needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/.test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[test]'
	@touch .venv/.base $@

.venv/.all: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[ac,cgmes,cluster,pandas,test,bench]'
	@touch .venv/.base .venv/.test $@
