PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
SOURCES := pyproject.toml setup.py $(wildcard hetcp/*.pyx hetcp/*.pxd hetcp/_kernels/*.h hetcp/_kernels/*/*)
# R finds our package in build/rlib, and the Python side in the virtual environment.
WITH_R := R_LIBS="$(CURDIR)/build/rlib:$$R_LIBS" RETICULATE_PYTHON="$(BIN)/python"

.PHONY: demo test slow lint r r-package r-check vignettes docs wheel wheel-check r-install-check asan oldest aarch64 windows-wheel windows bench clean

demo: $(VENV)/built
	mkdir -p build
	"$(BIN)/hetcp" simulate -n 300 -p 50 --trend A2 --change-points 100,200 --shift 0.4 -o build/demo.csv
	"$(BIN)/hetcp" detect build/demo.csv --plot build/demo.png --report build/demo.html
	"$(BIN)/hetcp" analyze build/demo.csv
	rm -f build/demo.monitor
	"$(BIN)/hetcp" monitor build/demo.csv --state build/demo.monitor --history 80; test $$? = 3

test: $(VENV)/with-test
	"$(BIN)/python" -m pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow"

slow: $(VENV)/with-test
	"$(BIN)/python" -m pytest -n auto --maxprocesses 4 --dist worksteal -m slow

lint: $(VENV)/with-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	PATH="$(BIN):$$PATH" cython-lint hetcp/*.pyx hetcp/_kernels/*/*.pxi
	"$(BIN)/mypy"
	@# import-linter needs the bridge inside the package, as it is installed, and source files for the core.
	rm -rf build/layers && mkdir -p build/layers && cp -R hetcp build/layers && cp -R r_bridge build/layers/hetcp
	cd build/layers && touch hetcp/_core.py hetcp/_filters.py hetcp/_multiscale.py hetcp/_plain.py hetcp/_robust.py hetcp/_stream.py && "$(BIN)/lint-imports" --no-cache ../../pyproject.toml

$(VENV)/built: $(SOURCES)
	test -x "$(BIN)/python" || $(PYTHON) -m venv $(VENV)
	rm -f hetcp/*.so
	$(PIP) -e .
	touch $@

# An extra's packages alone: asking pip for .[extra] would compile the core again.
.PRECIOUS: $(VENV)/with-%
$(VENV)/with-%: $(VENV)/built
	"$(BIN)/python" -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(PIP) -r $@.txt
	touch $@

# The rpy2 that fits the installed R.
r:
	@command -v Rscript >/dev/null || { echo "R is not installed. Debian: apt-get install r-base-dev libtirpc-dev"; exit 1; }
	$(MAKE) $(VENV)/with-$$(Rscript -e 'cat(if (getRversion() < "4.5") "r-legacy" else "r")')

r-package: $(VENV)/built
	mkdir -p build/rlib
	R CMD INSTALL --library=build/rlib r_package

r-check: $(VENV)/built
	mkdir -p build/no-cran/src/contrib && touch build/no-cran/src/contrib/PACKAGES
	echo 'options(repos = c(CRAN = "file://$(CURDIR)/build/no-cran"))' > build/offline.R
	cd build && rm -f hetcp_*.tar.gz && R CMD build ../r_package
	cd build && $(WITH_R) R_PROFILE_USER="$(CURDIR)/build/offline.R" R CMD check --no-manual hetcp_*.tar.gz
	grep '^\[ FAIL' build/hetcp.Rcheck/tests/testthat.Rout | tail -n 1
	grep -qx 'Status: OK' build/hetcp.Rcheck/00check.log

vignettes: $(VENV)/with-dev r r-package
	$(WITH_R) "$(BIN)/python" vignettes/render.py

docs: $(VENV)/with-docs
	"$(BIN)/sphinx-build" -q -W --keep-going -c docs -d build/doctrees . build/site

# From the sdist, so that a file missing from it shows.
wheel: $(VENV)/with-wheel
	rm -rf build/plain dist && mkdir -p build
	"$(BIN)/python" -m build --outdir build/plain . >build/wheel.log 2>&1 || { cat build/wheel.log; exit 1; }
	PATH="$(BIN):$$PATH" auditwheel repair --wheel-dir dist build/plain/*.whl
	"$(BIN)/abi3audit" --strict dist/*.whl

wheel-check: wheel
	PYTHON="$(BIN)/python" bash .ci/wheel-check

r-install-check:
	bash .ci/r-install-check

oldest: wheel
	PYTHON="$(BIN)/python" bash .ci/oldest

aarch64: $(VENV)/with-dev
	PYTHON="$(BIN)/python" bash .ci/aarch64

windows-wheel: $(VENV)/with-windows
	PYTHON="$(BIN)/python" bash .ci/windows-wheel

windows: windows-wheel
	PYTHON="$(BIN)/python" bash .ci/windows

asan: $(VENV)/with-dev $(VENV)/with-test
	PYTHON="$(BIN)/python" bash .ci/asan

bench: $(VENV)/with-bench
	"$(BIN)/python" benchmarks/speed.py
	"$(BIN)/python" benchmarks/memory.py

clean:
	rm -rf $(VENV) build dist hetcp.egg-info hetcp/*.so
