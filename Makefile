PYTHON ?= python3
BENCH ?= all
# The Python of `make test-newest`. Left empty, it is conda-forge's newest, which micromamba installs.
NEWEST ?=
# What `make test-ax` installs for torch. Pin a CPU build here to spare a download of several GB.
TORCH ?= torch
# The tools that drive Optuna, at the versions that docs/tools.md names.
TOOLS = "ray[tune]==2.61.*" "transformers==5.27.*" accelerate "lightning==2.6.*" optuna-integration \
	hydra-core==1.4.0rc3 hydra-optuna-sweeper==1.4.0rc3
# The minimums in pyproject.toml. They have wheels for Python 3.10 and 3.11.
OLDEST = numpy==1.24.0 optuna==4.8.0 scikit-learn==1.3.0 scikit-optimize==0.10.2 scipy==1.10.0 threadpoolctl==3.1.0
# A warning that a test does not expect fails it. The oldest dependencies and Ax give warnings of their own.
STRICT = -W error::UserWarning -W error::RuntimeWarning
export OMP_NUM_THREADS ?= 1

.PHONY: demo test test-slow test-oldest test-newest test-ax test-wheel docs benchmarks clean

demo: .venv/.base
	.venv/bin/python examples/quickstart.py

test: .venv/.dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/pytest -q -n auto --dist worksteal $(STRICT) -m "not slow"

test-slow: .venv/.dev
	.venv/bin/pytest -q -n auto --dist worksteal $(STRICT) -m slow

# The quick tests on the oldest supported dependencies, against an installed copy of the package.
test-oldest: .venv-oldest/bin/python
	.venv-oldest/bin/pip install -q ".[dev]" $(OLDEST)
	.venv-oldest/bin/pytest -q -n auto --dist worksteal -m "not slow"

# The quick tests and the whole programs on the newest Python, which installs newer dependencies than the others can.
test-newest: .venv-newest/bin/python
	.venv-newest/bin/pip install -q --upgrade --upgrade-strategy eager -e ".[dev]"
	.venv-newest/bin/pytest -q -n auto --dist worksteal $(STRICT) -m "not slow"
	.venv-newest/bin/pytest -q -n auto --dist worksteal $(STRICT) -m slow tests/test_examples.py tests/test_tutorial.py

test-ax: .venv-ax/bin/python
	.venv-ax/bin/pip install -q --no-compile -e ".[ax,plot]" "$(TORCH)" $(TOOLS) hypothesis pytest
	.venv-ax/bin/pytest -q -o addopts= tests/ax_host tests/tools tests/test_front_ends.py tests/test_docstrings.py

# The tutorial, with nothing installed but a built wheel, what the tutorial names, and pytest.
test-wheel:
	rm -rf .venv-wheel build/lib build/wheel
	$(PYTHON) -m venv .venv-wheel
	.venv-wheel/bin/pip wheel -q --no-deps -w build/wheel .
	.venv-wheel/bin/pip install -q "$$(ls build/wheel/*.whl)[plot]" lightgbm pytest
	.venv-wheel/bin/pytest -q --noconftest tests/test_tutorial.py

docs: .venv/.docs
	NO_MKDOCS_2_WARNING=1 .venv/bin/mkdocs build -f docs/site/mkdocs.yml

benchmarks: .venv-benchmarks/.benchmarks
	.venv-benchmarks/bin/python -m benchmarks $(BENCH)

.venv/bin/python .venv-oldest/bin/python .venv-ax/bin/python .venv-benchmarks/bin/python:
	$(PYTHON) -m venv $(@:/bin/python=)

.venv-newest/bin/python:
ifndef NEWEST
	micromamba create -q -y -p "$(CURDIR)/.venv-newest-python" -c conda-forge python
endif
	$(or $(NEWEST),.venv-newest-python/bin/python) -m venv .venv-newest

.venv/.base: pyproject.toml | .venv/bin/python
	.venv/bin/pip install -q --no-compile -e ".[plot]"
	touch $@

.venv/.dev: pyproject.toml | .venv/bin/python
	.venv/bin/pip install -q -e ".[dev]"
	touch $@

.venv/.docs: pyproject.toml | .venv/bin/python
	.venv/bin/pip install -q -e ".[docs]"
	touch $@

.venv-benchmarks/.benchmarks: pyproject.toml | .venv-benchmarks/bin/python
	.venv-benchmarks/bin/pip install -q -e ".[benchmarks]"
	touch $@

clean:
	rm -rf .venv .venv-oldest .venv-newest .venv-newest-python .venv-ax .venv-wheel .venv-benchmarks build *.egg-info
