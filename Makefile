# Each target installs what it needs into .venv. Only `test` also needs system packages.
VENV ?= .venv
PYTHON ?= python3
PYTEST_FLAGS ?= -n auto --dist loadfile
BIN := $(abspath $(VENV))/bin

.PHONY: help demo test lint docs tools

help:
	@echo "make demo   simulate, train, generate and verify a model, into demo/"
	@echo "make test   run every test, on the host and on emulated boards"
	@echo "make lint   ruff and strict mypy"
	@echo "make docs   write the generated pages, and build the manual into build/site/"

demo: $(VENV)/installed-emulate
	$(VENV)/bin/hartrain demo -o demo

test: tools $(VENV)/installed-test
	PATH="$(BIN):$$PATH" $(VENV)/bin/python -m pytest $(PYTEST_FLAGS)

lint: $(VENV)/installed-test
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

docs: $(VENV)/installed-docs
	$(VENV)/bin/python -m docs.generator
	$(VENV)/bin/python -m sphinx -W -E -q docs build/site

tools:
	@sh .ci/apt-install $$(sed 's/#.*//' .ci/packages)

$(VENV)/bin/pip:
	sh .ci/make-venv "$(PYTHON)" "$(VENV)"

# The stem names an extra.
$(VENV)/installed-%: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/python -m pip install --disable-pip-version-check --editable ".[$*]"
	@touch $@
