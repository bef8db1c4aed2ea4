# The first Python on PATH that is 3.12 or newer, unless PYTHON is given.
PYTHON ?= $(shell for p in python3 python3.12 python3.13 python3.14 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
READY := .venv/.installed
JUPYTER := .venv/.notebooks
SPHINX := .venv/.docs
CUDA := .venv/.cuda

.PHONY: demo install test test-slow test-gpu benchmark benchmark-gpu notebooks docs lint

demo: $(READY)
	$(BIN)/lfbayes assess lfbayes/readers/bundled/bream.csv --m 0.6:0.9 --maturity 22 --out demo

install: $(READY)

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile

test-slow: $(JUPYTER) $(SPHINX)
	$(BIN)/pytest -q -n 2 -m slow

test-gpu: $(CUDA)
	$(BIN)/pytest -q -m gpu tests/runtime/test_gpu.py

benchmark: $(READY)
	$(BIN)/python benchmarks/speed.py

benchmark-gpu: $(CUDA)
	$(BIN)/python benchmarks/many_stocks.py --device gpu

notebooks: $(JUPYTER)
	$(BIN)/python docs/run_notebooks.py

docs: $(SPHINX)
	$(BIN)/python docs/make_api.py
	$(BIN)/python docs/make_site.py
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs \
		--doctree-dir build/manual/.doctrees build/manual build/site
	@echo "Open build/site/index.html"

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "lfbayes needs Python 3.12 or newer: make PYTHON=/path/to/python"; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q lfbayes
	touch $@

$(CUDA): $(READY)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[cuda]'
	touch $@

$(JUPYTER): $(READY)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[notebooks]'
	touch $@

$(SPHINX): $(READY)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[docs]'
	touch $@
