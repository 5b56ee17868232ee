PYTHON ?= python3
CORES ?= 2
export PATH := $(CURDIR)/.venv/bin:$(PATH)
BENCHMARKS ?= counts limits mamba_block training_step inference batches station_day network_day catalog_scale review scale promotion verdicts exported
PIECES ?= shipped continuous catalog review_worth fine_tuning magnitudes amplitude pickers classifiers augmentation
WORK ?= ../quakemill-results
INSTALLED := .venv/installed
LEGS ?= lowest 3.12 3.13
DEVICE ?= cuda

.PHONY: demo docs test test-matrix test-gpu gpu-wheels lint generated bench results install

demo: $(INSTALLED)
	@.venv/bin/python scripts/demo.py $(CORES)

# A broken link is a warning, and a warning is a failure.
docs: $(INSTALLED)
	.venv/bin/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs --doctree-dir site/.doctrees . site
	@echo "Open site/index.html"

test: $(INSTALLED)
	.venv/bin/pytest -n $(CORES) --dist loadfile --no-loadscope-reorder $(PYTEST_ARGS)

test-matrix: $(INSTALLED)
	CORES=$(CORES) scripts/matrix $(LEGS)

# It runs with whatever python3 is at hand, since a GPU machine may have no network to install from.
test-gpu:
	PYTHONPATH=src$${PYTHONPATH:+:$$PYTHONPATH} OMP_NUM_THREADS=2 python3 -m pytest --confcutdir tests/gpu tests/gpu \
		--device $(DEVICE) -n auto --maxprocesses 6 $(PYTEST_ARGS)

gpu-wheels: $(INSTALLED)
	.venv/bin/pip download --quiet --no-deps --only-binary :all: --python-version 3.12 --dest wheels \
		$(foreach glibc,2_17 2_24 2_27 2_28,--platform manylinux_$(glibc)_x86_64) --platform manylinux2014_x86_64 \
		--constraint constraints.txt --requirement tests/gpu/wheels.txt

lint: $(INSTALLED)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports
	.venv/bin/snakefmt --check Snakefile workflow
	.venv/bin/snakemake --lint

generated: $(INSTALLED)
	.venv/bin/python scripts/generate.py

# Without cached bytecode, a timed process spends seconds on compiling its imports.
bench: $(INSTALLED)
	unset PYTHONDONTWRITEBYTECODE; set -e; for name in $(BENCHMARKS); do .venv/bin/python benchmarks/into_docs.py benchmarks/$$name.py; done

results: $(INSTALLED)
	@test -n "$(DATA)" || { echo "Name the folder of recorded data: make results DATA=..."; exit 1; }
	set -e; for piece in $(PIECES); do .venv/bin/python benchmarks/into_docs.py benchmarks/results.py "$(DATA)" "$(WORK)" $$piece; done

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Quakemill needs Python 3.11 or later. Name one with: make PYTHON=python3.11")'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/pip install --constraint constraints.txt --editable '.[dev]'
	touch $@
