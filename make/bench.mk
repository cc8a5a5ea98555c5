# Benchmarks. They measure time, so they are not part of `make test`. Each part also runs alone,
# and `make bench-field FIELD=kdv` or `make bench-box BOX=trap` runs one problem.

BOX ?= chirp plume trap burgers soliton
FIELD ?= breather kdv tunnel pullen quench kramers landau merger \
	pullen/hermite quench/hermite kramers/hermite

BENCH_PARTS := box field tilt scaling transforms $(if $(BLAS_LIBS),blas)
BASELINE := $(BUILD)/baseline/fourier_box
FIELD_BASELINE := $(BUILD)/field/fourier_field
VERSUS := $(BUILD)/benches/versus

.PHONY: bench $(BENCH_PARTS:%=bench-%) bench-plot baseline-solver field-solver

$(VERSUS) $(BUILD)/benches/tilt $(BUILD)/benches/scaling: benches/problems.h

baseline-solver: | apt-libfftw3-dev
	$(MAKE) -C benches/baseline BUILD='$(CURDIR)/$(dir $(BASELINE))'

field-solver: | apt-libfftw3-dev
	$(MAKE) -C benches/field BUILD='$(CURDIR)/$(dir $(FIELD_BASELINE))'

# Idle OpenBLAS threads spin for a while.
$(BENCH_PARTS:%=bench-%) bench-plot: export OPENBLAS_NUM_THREADS = 1

# One part at a time, even under `make -j`.
bench:
	@$(MAKE) --no-print-directory -j1 --keep-going $(BENCH_PARTS:%=bench-%)

bench-box: $(VERSUS) baseline-solver
	@benches/table.sh $(VERSUS) $(BASELINE) $(BOX)

bench-field: $(VERSUS) field-solver
	@benches/table.sh $(VERSUS) $(FIELD_BASELINE) $(FIELD)

bench-tilt bench-scaling: bench-%: $(BUILD)/benches/%
	@$<

bench-transforms:
	@$(CARGO) bench --locked --quiet --bench transforms $(FEATURES)

bench-blas:
	@$(CARGO) bench --locked --quiet --bench blas

bench-plot: $(VERSUS) baseline-solver | pip-matplotlib
	$(VENV)/bin/python benches/work_precision.py $(VERSUS) $(BASELINE) \
		docs/figures/work_precision.png
