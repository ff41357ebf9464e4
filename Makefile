PYTHON ?= python3
BIN := .venv/bin
PRODUCT := .venv/.product
INSTALLED := .venv/.installed
TOOLS := .venv/tools/pgstac/.installed .venv/tools/validator/.installed

.PHONY: install demo test test-scaled lint docs bench clean

install: $(INSTALLED)

$(PRODUCT): pyproject.toml constraints.txt $(wildcard scdf_core/compiled/*.[ch])
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "scdf-stac needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing scdf-stac in .venv. The first time, this takes a minute or two."
	$(BIN)/pip install --quiet --prefer-binary --constraint constraints.txt --editable .
	@touch $@

$(INSTALLED): $(PRODUCT)
	$(BIN)/pip install --quiet --prefer-binary --constraint constraints.txt --editable '.[dev]'
	@touch $@

demo: $(PRODUCT)
	$(BIN)/scdf demo

test: install
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# Needs redis-server, docker-compose, Chromium with its driver, and PostgreSQL with PostGIS:
# .ci/run installs them.
test-scaled: install $(TOOLS)
	$(BIN)/pytest --scaled -m scaled $(ARGS)

.venv/tools/%/.installed: .ci/%.txt | $(INSTALLED)
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --requirement $<
	@touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/cfn-lint infra/template.yaml
	$(BIN)/hadolint docker/*Dockerfile

docs: install
	$(BIN)/mkdocs build --strict

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv site .pytest_cache .mypy_cache .ruff_cache .hypothesis .import_linter_cache
