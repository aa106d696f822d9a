PYTHON ?= python3
BENCH ?= all
export OMP_NUM_THREADS ?= 1

.PHONY: demo test test-oldest benchmarks clean

demo: .venv/.base
	.venv/bin/python examples/quickstart.py

test: .venv/.dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/pytest -q -n auto

# The same tests on the oldest supported Optuna, against an installed copy of the package.
test-oldest: .venv-oldest/bin/python
	.venv-oldest/bin/pip install -q ".[dev]" "optuna==4.8.0"
	.venv-oldest/bin/pytest -q -n auto

benchmarks: .venv-benchmarks/.benchmarks
	.venv-benchmarks/bin/python -m benchmarks $(BENCH)

.venv/bin/python .venv-oldest/bin/python .venv-benchmarks/bin/python:
	$(PYTHON) -m venv $(@:/bin/python=)

.venv/.base: pyproject.toml | .venv/bin/python
	.venv/bin/pip install -q --no-compile -e .
	touch $@

.venv/.dev: pyproject.toml | .venv/bin/python
	.venv/bin/pip install -q -e ".[dev]"
	touch $@

.venv-benchmarks/.benchmarks: pyproject.toml | .venv-benchmarks/bin/python
	.venv-benchmarks/bin/pip install -q -e ".[benchmarks]"
	touch $@

clean:
	rm -rf .venv .venv-oldest .venv-benchmarks build *.egg-info
