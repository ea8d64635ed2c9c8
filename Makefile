PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest lint docs pictures bench reference-data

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

# The manual as a site. Every page is read again, since some are made from the package.
docs: .venv/.installed
	$(BIN)/python -m sphinx -q -E -W --keep-going -d build/doctrees docs build/manual
	@echo "Open build/manual/index.html in a browser."

# The manual's pictures, from the commands on its pages.
pictures: .venv/.installed
	TROPVERIFY_TEST_KEEP_PICTURES=1 $(BIN)/python -m pytest -q tests/test_docs.py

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
