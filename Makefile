PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
RUNNABLE := .venv/.runnable
LOWEST := .venv-lowest

.PHONY: install demo test test-minio lint benchmark docs pictures lock lowest

# Editors, mypy and import-linter go by folder names, so they see the source through links under its installed name.
install: $(INSTALLED)
	@mkdir -p .lint/windatlas && cd .lint/windatlas && ln -sf ../../atlas/* ../../catalog .
	@find -L .lint/windatlas -maxdepth 1 -type l -exec rm {} +

GET_UV = test -x $(BIN)/uv || { $(PYTHON) -m venv .venv && $(BIN)/python -m pip install --quiet --constraint constraints.txt uv; }
# Without compiled bytecode every worker process takes seconds longer to start.
UV_INSTALL = $(BIN)/uv pip install --quiet --python .venv --compile-bytecode --constraint constraints.txt

# windatlas with its extras, and the tools for tests, lint and docs.
$(INSTALLED): pyproject.toml constraints.txt
	$(GET_UV)
	$(UV_INSTALL) --group dev --editable ".[gcs,grib,icechunk]"
	touch $@

# windatlas alone. Where everything is installed already, there is nothing to add.
$(RUNNABLE): pyproject.toml constraints.txt
	test $(INSTALLED) -nt pyproject.toml -a $(INSTALLED) -nt constraints.txt || { { $(GET_UV); } && $(UV_INSTALL) --editable .; }
	touch $@

demo: $(RUNNABLE)
	$(BIN)/windatlas demo

# As on the workers: no idle threads, and no paging in of freed memory.
test: export OPENBLAS_NUM_THREADS = 1
test: export MALLOC_TRIM_THRESHOLD_ = 268435456
test: export MALLOC_MMAP_THRESHOLD_ = 33554432
test: install
	$(BIN)/python -m compileall -q -j 2 atlas catalog
	$(BIN)/python -m tests.warm_up
	$(BIN)/pytest --numprocesses 2 --dist worksteal

# The tests of storage again, on a real MinIO. `minio` must be on the PATH, or in .venv/minio, where CI puts it.
test-minio: export OPENBLAS_NUM_THREADS = 1
test-minio: install
	PATH="$(CURDIR)/.venv/minio/bin:$$PATH" $(BIN)/pytest -p tests.support.minio tests/storage/*.py \
		tests/pipeline/publish/on_minio.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.lint $(BIN)/lint-imports --no-logo

benchmark: install
	$(BIN)/python -m compileall -q atlas catalog
	$(BIN)/python -m benchmarks $(PARTS)

docs: install
	$(BIN)/python -m docs.generate
	$(BIN)/mkdocs build

pictures: install
	$(BIN)/python -m docs.pictures

lock:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --all-extras --group dev pyproject.toml --output-file constraints.txt

# Shows that the lower bounds in pyproject.toml are true. A version without a wheel is passed over.
lowest: install
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --python $(LOWEST) --resolution lowest-direct --only-binary :all: --no-binary windatlas \
		--editable ".[gcs,grib,icechunk]"
	$(LOWEST)/bin/python -m tests.lowest
