# Each target sets up what it needs in .venv. It takes Python 3.10 or later and a C compiler.

PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
# Modules are compiled as they are first used, and kept: each notebook imports them anew.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check
BUILD_INPUTS := pyproject.toml setup.py $(wildcard _core/*.pyx _core/*.pxd)

.PHONY: demo test lint docs bench platforms notebooks clean

demo: .venv/.package
	$(BIN)/python -m spectroxide.cli._demo

# The cells of a notebook must run in one process, which is what loadscope ensures.
test: .venv/.tools
	$(BIN)/python -m pytest --nbval -n auto --maxprocesses 4 --dist loadscope

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint _core/*.pyx _core/*.pxd
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.tools
	$(BIN)/mkdocs build --strict

bench: .venv/.package
	$(BIN)/python -m validation.benchmark

# The kernels built in other ways: all, or those that ONLY names. See .ci/platforms.
platforms: .venv/.tools
	.ci/platforms $(ONLY)

# Stores new outputs in every notebook, or in those that ONLY names.
notebooks: .venv/.tools
	$(BIN)/jupyter nbconvert --to notebook --execute --inplace \
		--ExecutePreprocessor.record_timing=False \
		$(or $(ONLY),$(wildcard validation/*.ipynb notebooks/*.ipynb))

clean:
	rm -rf .venv build dist site output *.egg-info spectroxide/_core/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.package: $(BUILD_INPUTS) | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/.tools: $(BUILD_INPUTS) | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@ .venv/.package
