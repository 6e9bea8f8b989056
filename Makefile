VENV := .venv
BIN := $(VENV)/bin
ALL_EXTRAS := anndata,search,thermo-vendor,torch,dev
# The CUDA image is large, so it is built only on request: make images IMAGES=cuda
IMAGES := core detect pwiz comet java

# uv is several times faster, but only pip reads pip's own configuration, such as a mirror.
pip_install = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode $(1) \
	|| $(BIN)/python -m pip install --quiet $(1)
install_extras = $(call pip_install,--constraint $(LOCK) -e '.[$(1)]')
LOCK := $(if $(filter 12,$(CUDA)),$(VENV)/cuda12.lock,requirements.lock)

.PHONY: demo test test-quick test-containers test-slurm install images push benchmark lock lint clean
.NOTPARALLEL:

## Simulate a study and run the pipeline on it.
demo: $(VENV)/.core $(BIN)/nextflow
	@rm -rf demo/data demo/results demo/work
	@$(BIN)/isoflow simulate --cohort -o demo/data
	@cd demo && ../$(BIN)/nextflow run .. --input data/samplesheet.csv --fasta data/proteins.fasta

## A file's tests stay on one core, so that they share its pipeline runs and trainings.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadfile

test: install
	$(PYTEST)

## All logic, without the pipeline, the browser, the trainings and the large inputs.
test-quick: install
	$(PYTEST) -m 'not slow'

## Build the images, and run the test study in them. It needs root, podman and debootstrap.
test-containers: install
	scripts/with_podman.sh scripts/images.sh build $(IMAGES)
	scripts/with_podman.sh $(BIN)/pytest tests/pipeline/in_containers.py

## Run the test study through a Slurm of one node. It needs root, Slurm and munge.
test-slurm: install
	scripts/with_slurm.sh $(BIN)/pytest tests/pipeline/on_slurm.py

## docs/running.md describes ENGINE, PREFIX, BASE_IMAGE and the rest.
images:
	@scripts/images.sh build $(IMAGES)

push:
	@scripts/images.sh push $(IMAGES)

## Everything, torch included. `make clean install CUDA=12` takes a torch for NVIDIA's drivers before 580.
install: $(VENV)/.extras $(BIN)/nextflow

## After a change to the dependencies. UPGRADE=--upgrade also moves those that could stay.
COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-annotate \
	--custom-compile-command 'make lock' $(UPGRADE)
lock: | $(BIN)/uv
	$(COMPILE) --all-extras pyproject.toml --output-file requirements.lock
	echo 'torch<2.11' | $(COMPILE) - --output-file containers/torch-cuda12.lock
	sed -i.old "s/checksum here: .*/checksum here: $$(cksum <requirements.lock | cut -d' ' -f1)/" containers/conda/*.yml
	rm containers/conda/*.old

## Measure isoflow beside its peers. docs/benchmarks.md says what DATA must hold.
benchmark: install
	$(BIN)/python benchmarks/run.py $(DATA) $(if $(SAGE),--sage $(SAGE))

lint: $(VENV)/.extras
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

clean:
	rm -rf $(VENV) demo

$(BIN)/uv:
	@scripts/create_venv.sh $(VENV)

$(VENV)/cuda12.lock: requirements.lock containers/torch-cuda12.lock | $(BIN)/uv
	@grep -vE '^(torch|triton|cuda-|nvidia-)' $< | cat - containers/torch-cuda12.lock >$@

$(VENV)/.core: pyproject.toml $(LOCK) | $(BIN)/uv
	@echo "Installing isoflow into $(VENV)"
	@$(call install_extras,search)
	@$(BIN)/python scripts/compile_loops.py
	@touch $@

$(VENV)/.extras: $(VENV)/.core
	@echo "Installing torch and the development tools"
	@$(call install_extras,$(ALL_EXTRAS))
	@touch $@

$(BIN)/nextflow: scripts/install_nextflow.sh $(wildcard scripts/nextflow/*) | $(BIN)/uv
	@echo "Installing Nextflow"
	@scripts/install_nextflow.sh $(VENV)
