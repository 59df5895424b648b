PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
READY = $(VENV)/.installed
BUILT = $(VENV)/.built
CYTHON_SOURCES = setup.py $(shell find generated src -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test lint build generate benchmarks clean

demo: build
	$(BIN)/hopfgen analyze seis
	$(BIN)/hopfgen analyze examples/sirs.toml
	$(BIN)/hopfgen simulate examples/sirs.toml --until 1500 -o build/sirs.csv --plot build/sirs.png

test: build
	$(BIN)/python -m pytest -n auto

lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	PYTHON=$(BIN)/python .ci/typecheck

# Compiles whatever Cython source has changed.
build: $(BUILT)

$(BUILT): $(READY) $(CYTHON_SOURCES)
	$(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

generate: $(READY)
	$(BIN)/hopfgen generate
	$(MAKE) build

benchmarks: build
	$(BIN)/python -m pip install --quiet jitcdde tdcpy
	$(BIN)/python benchmarks/run.py

$(READY): pyproject.toml
	@echo "Setting up $(VENV) and compiling hopfgen; this takes a minute or two."
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "setuptools>=77" cython numpy
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable ".[test,lint]"
	touch $@ $(BUILT)

clean:
	rm -rf build dist $(BUILT)
	find generated src -name '*.so' -delete
