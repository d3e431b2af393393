BIN := .venv/bin
# Unless you name a Python, an existing environment keeps the Python that it was made with.
PYTHON ?= $(shell test -x $(BIN)/python && echo $(BIN)/python || echo python3)
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Other tools, such as ROS, set this variable. Their packages would hide those in .venv.
unexport PYTHONPATH

# Run one test worker per core. Extra BLAS threads would only compete with the workers.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses logical --dist loadgroup

.PHONY: figures test test-more releases check lint lowest colab lab site handout benchmark refresh always

figures: .venv/.run  # write Table I and Figs. 1-4 to figures/
	$(BIN)/mcmf reproduce

test: lint  # run the linters, the quick tests, and every notebook once
	$(PYTEST) -m 'not slow or default_run'

test-more: .venv/.test  # run the slow tests that `make test` leaves out
	$(PYTEST) -m 'slow and not default_run and not middle_release'

releases: .venv/.test  # run the notebooks of every release, not only the oldest and the newest
	$(PYTEST) tests/released

check: lint  # run the linters, and all tests that are not marked slow
	$(PYTEST) -m 'not slow'

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

lowest: .venv/.run  # run the tests with the oldest dependencies that pyproject.toml allows
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip compile --quiet --python .venv/lowest --resolution lowest-direct pyproject.toml \
		--no-deps -o .venv/lowest/floors.txt
	$(BIN)/uv pip install --quiet --python .venv/lowest -c .venv/lowest/floors.txt -e '.[test,dask,matlab]'
	$(subst $(BIN),.venv/lowest/bin,$(PYTEST)) -m 'not middle_release'

colab: .venv/.test  # run the students' course with the package versions of Google Colab
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python 3.12 .venv/colab
	$(BIN)/uv pip install --quiet --python .venv/colab -r tools/colab.txt
	$(BIN)/python tools/handout.py .venv/colab/handout
	$(BIN)/uv pip install --quiet --python .venv/colab --no-deps .venv/colab/handout/mcmf-*.whl
	PATH="$(CURDIR)/.venv/colab/bin:$$PATH" PYDEVD_DISABLE_FILE_VALIDATION=1 \
		python -I tools/colab.py .venv/colab/handout

lab: .venv/.run
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks

site: .venv/.run
	$(BIN)/mcmf site --out site

handout: .venv/.test  # for teachers: make the folder for students, with a package without solutions
	$(BIN)/python tools/handout.py handout

benchmark: .venv/.test
	$(BIN)/python benchmarks/run.py

refresh: .venv/.run  # for maintainers: rewrite figures/ and the outputs stored in the notebooks
	$(BIN)/python tools/refresh.py

# This check runs before every command. It changes pyvenv.cfg only if it makes a new environment.
.venv/pyvenv.cfg: always
	@$(PYTHON) -I tools/environment.py

.venv/.run: .venv/pyvenv.cfg pyproject.toml constraints.txt
	$(INSTALL) .
	touch $@

.venv/.test: .venv/.run
	$(INSTALL) '.[test,dask]'
	@$(INSTALL) '.[matlab]' --only-binary h5py 2>/dev/null || \
		echo "h5py cannot be installed here, so the tests of MATLAB 7.3 files will be skipped."
	touch $@
