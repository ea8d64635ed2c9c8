PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench reference-data

demo: .venv/.installed
	$(BIN)/tropverify reproduce intro

test: .venv/.installed
	$(BIN)/python -m pytest -q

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
