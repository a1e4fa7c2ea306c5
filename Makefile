PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs wheel-check lowest-check

demo: .venv/installed
	$(BIN)/mse run scenarios/halibut.yaml

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

wheel-check: .venv/installed-dev
	$(BIN)/python -m tests.installed

lowest-check: .venv/installed-dev
	$(BIN)/python -m tests.installed --lowest

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ .venv/installed
