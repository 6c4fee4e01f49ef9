PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ESTIMATORS := sample,random_knots,random_knots_spatial,bspline,bspline_spatial,pairwise

.PHONY: install demo test lint peers

install: $(VENV)/.user

demo: $(VENV)/.user
	$(BIN)/domainclust -m estimator=$(ESTIMATORS) k=5

test: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile -ra

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The tools that the benchmarks compare with. sentence-transformers' ONNX back end needs an older transformers.
peers:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install -q -c constraints.txt -e ".[peers]"
	$(PYTHON) -m venv .venv-onnx
	.venv-onnx/bin/pip install -q $(shell grep ^torch constraints.txt) sentence-transformers==5.1.2 transformers==4.57.6 "optimum-onnx[onnxruntime]==0.1.0"

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.user: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e .
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e ".[dev]"
	touch $@ $(VENV)/.user
