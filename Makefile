PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest lint bench reference-data

demo: .venv/.installed
	$(BIN)/tropverify reproduce intro

test: .venv/.installed
	$(BIN)/python -m pytest -q

# The examples, the commands and each engine, on the lowest versions that we allow.
test-lowest: .venv-lowest/.installed
	.venv-lowest/bin/python -m pytest -q tests/test_docs.py tests/cli/test_commands.py \
		tests/engines/test_engines.py tests/engines/test_sparse_answers.py

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

bench: .venv/.installed
	$(BIN)/python -m benchmarks

reference-data: .venv/.installed
	$(BIN)/python reference_data/regenerate.py

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@

.venv-lowest/.installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/requirements.txt
	.venv-lowest/bin/python -m pip install -q -r .venv-lowest/requirements.txt "pytest>=8,<10" -e .
	touch $@
