# Benchmarks. They measure time, so they are not part of `make test`.

BASELINE := $(BUILD)/baseline/fourier_box
BENCH_PROGRAMS := $(BUILD)/benches/versus $(BUILD)/benches/scaling

.PHONY: bench bench-plot baseline-solver

$(BENCH_PROGRAMS): benches/problems.h

baseline-solver: | apt-libfftw3-dev
	$(MAKE) -C benches/baseline BUILD='$(CURDIR)/$(dir $(BASELINE))'

# Idle OpenBLAS threads spin for a while. Each problem has a process of its own, to start cold.
bench bench-plot: export OPENBLAS_NUM_THREADS = 1

bench: $(BENCH_PROGRAMS) baseline-solver
	@for name in chirp plume trap burgers soliton; do \
		$(BUILD)/benches/versus $(BASELINE) $$name || exit; done
	@$(BUILD)/benches/scaling
	@$(CARGO) bench --locked --quiet --bench transforms $(FEATURES)

bench-plot: $(BENCH_PROGRAMS) baseline-solver | pip-matplotlib
	$(VENV)/bin/python benches/work_precision.py $(BUILD)/benches/versus $(BASELINE) \
		docs/figures/work_precision.png
