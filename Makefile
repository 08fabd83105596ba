PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
INSTALL = $(BIN)/pip install --quiet --constraint constraints.txt --editable
# The tests start many processes, and each would otherwise compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-postgresql test-lowest lint screenshots

demo: $(VENV)/.installed
	$(BIN)/onwing demo $(if $(PORT),--port $(PORT))

test: $(VENV)/.installed-test
	$(BIN)/$(PYTEST) -m "not long" $(ARGS)

test-long: $(VENV)/.installed-test
	$(BIN)/$(PYTEST) -m long $(ARGS)

# With DATABASE_URL naming a server on which the tests may create databases.
test-postgresql: $(VENV)/.installed-test
	$(BIN)/$(PYTEST) -m "database and not accuracy" $(ARGS)

# On the lowest version of each dependency that pyproject.toml allows, in an environment of its own.
test-lowest:
	$(PYTHON) -m venv --clear $(VENV)-lowest
	sed -n '/^dependencies/,/^]/s/^ *"\([a-z0-9-]*\).*>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > $(VENV)-lowest/lowest.txt
	$(VENV)-lowest/bin/pip install --quiet --constraint $(VENV)-lowest/lowest.txt --editable ".[test]"
	$(VENV)-lowest/bin/$(PYTEST) $(ARGS)

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djangofmt --check templates
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

screenshots: $(VENV)/.installed-test
	$(BIN)/python -m docs.screenshots

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	@touch $@
