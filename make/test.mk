# `make test` and its parts, but for those of Fortran and Julia. Each part also runs alone.

TEST_PARTS := rust c examples mpi valgrind cpp fortran fpm julia generated interface \
	no-openblas packaging dist clone
TEST_PACKAGES := binutils cmake g++ gfortran git libopenmpi-dev openmpi-bin pkg-config \
	python3 python3-venv valgrind

.PHONY: check test test-packages $(TEST_PARTS:%=test-%)

test: test-packages $(TEST_PARTS:%=test-%)
	@echo 'make test: all parts passed'

# Everything here comes from the one incremental build that `cargo test` makes.
check: | $(LIBRARY_PACKAGES:%=apt-%)
	$(CARGO) test --locked $(FEATURES)
	@$(MAKE) --no-print-directory PROFILE=dev test-c
	$(CARGO) fmt --check

# One call of apt-get at the start, in place of one for each part.
test-packages:
	@scripts/require.sh $(LIBRARY_PACKAGES) $(TEST_PACKAGES)

# Compiling the crate takes longer than any test, so `make test` does it twice: for the library, which
# this part tests, and for `test-no-openblas`, which also has the unit tests of the other layers.
test-rust: library
	$(CARGO) test --locked --profile $(PROFILE) $(FEATURES) --test api --test linalg --test structure

programs = $(patsubst %.c,$(BUILD)/%,$(1))
MPI_SOURCES := $(wildcard examples_c/*_mpi.c tests/c/*_mpi.c)
MPI_PROGRAMS := $(call programs,$(MPI_SOURCES))
C_TESTS := $(call programs,$(filter-out $(MPI_SOURCES),$(wildcard tests/c/*.c)))
C_EXAMPLES := $(call programs,$(filter-out $(MPI_SOURCES),$(wildcard examples_c/*.c)))

# This test stands in for a function of BLAS, which the library must be able to find.
$(BUILD)/tests/c/blas: private LINK_AHS += -rdynamic -ldl
$(BUILD)/tests/c/blas: examples_c/plume.c

# These stand in for the C library's allocator.
OWN_ALLOCATOR := $(addprefix $(BUILD)/tests/c/,allocations refused_memory refused_together)
$(OWN_ALLOCATOR): private LINK_AHS += -rdynamic -ldl

# OpenBLAS's AVX2 kernels take the most stack, so they are tried wherever they can run.
test-c: $(C_TESTS)
	@scripts/run-programs.sh $^
	@! grep -qw avx2 /proc/cpuinfo || OPENBLAS_CORETYPE=Haswell scripts/run-programs.sh $(filter %/stack,$^)

test-examples: $(C_EXAMPLES)
	@scripts/run-programs.sh $^

# Valgrind is some fifty times slower and has no floating-point traps; the variable tells the tests.
VALGRIND := env AHS_TEST_VALGRIND=1 OPENBLAS_NUM_THREADS=1 valgrind --quiet --error-exitcode=99 \
	--leak-check=full --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect

# Valgrind changes the stack, the address space and the allocator, and takes what a fork leaves behind
# for a leak.
test-valgrind: $(filter-out %/stack %/address_space %/fork $(OWN_ALLOCATOR),$(C_TESTS)) | apt-valgrind
	@RUNNER='$(VALGRIND)' scripts/run-programs.sh $^

# Ranks start on this machine and talk through shared memory; their launcher keeps to loopback.
MPIRUN := env OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OPENBLAS_NUM_THREADS=1 \
	mpirun --oversubscribe --bind-to none --mca plm isolated --mca oob_tcp_if_include lo \
	--mca pml ob1 --mca btl self,vader --mca btl_vader_single_copy_mechanism none

$(MPI_PROGRAMS): private CC := mpicc
$(MPI_PROGRAMS): | apt-libopenmpi-dev

test-mpi: $(MPI_PROGRAMS) | apt-openmpi-bin
	@RUNNER='$(MPIRUN) -np 1' scripts/run-programs.sh $^
	@RUNNER='$(MPIRUN) -np 2' scripts/run-programs.sh $^

$(BUILD)/%: %.cpp include/ahs.h | library apt-g++
	@mkdir -p $(@D)
	$(CXX) -std=c++11 -pedantic $(WARNINGS) $(CFLAGS) -Iinclude $< -o $@ $(LINK_AHS)

test-cpp: $(BUILD)/tests/cpp/caller
	@scripts/run-programs.sh $^

# The build has just refreshed include/, so what differs from git's copy was stale.
test-generated: library | apt-python3 apt-git
	@test ! -e .git || git diff --exit-code -- include $(GENERATED_COPIES) || \
		{ echo 'these files were stale and have been refreshed: commit them' >&2; exit 1; }
	@python3 scripts/reference.py '$(LIB_DIR)/$(SONAME)' | diff -u docs/reference.md - || \
		{ echo 'docs/reference.md is stale: run make generate' >&2; exit 1; }

test-interface: library | apt-python3 apt-binutils apt-gfortran
	$(CC) -std=c99 -pedantic -Wstrict-prototypes $(WARNINGS) -fsyntax-only include/ahs.h
	python3 scripts/check_declarations.py '$(LIB_DIR)/$(SONAME)'
	python3 scripts/baseline.py check '$(LIB_DIR)/$(SONAME)'

.PHONY: baseline
baseline: library | apt-python3
	python3 scripts/baseline.py extend '$(LIB_DIR)/$(SONAME)'

# The library's profile lends its dependencies. Less optimisation saves more time in compiling this
# second copy than it costs in the tests.
CHECKED := opt-level=1 codegen-units=2 debug-assertions=true overflow-checks=true
TEST_NO_OPENBLAS := $(CARGO) test --locked --release --lib --no-default-features --features all-tests \
	$(CHECKED:%=--config profile.release.package.ahs.%)

test-no-openblas: | apt-gcc apt-binutils
	$(TEST_NO_OPENBLAS)
	program=$$($(TEST_NO_OPENBLAS) --no-run 2>&1 | sed -n 's/^ *Executable .*(\(.*\))$$/\1/p') && \
		symbols=$$(readelf --dynamic --dyn-syms --wide "$$program") && ! echo "$$symbols" | grep -i blas

HOST_TOOLS := apt-pkg-config apt-cmake apt-gfortran apt-binutils

test-packaging: library | $(HOST_TOOLS)
	tests/install/packaging.sh '$(LIB_DIR)'

test-dist: dist | $(HOST_TOOLS)
	tests/install/run.sh archive $(DIST).tar.gz

test-clone: library | $(HOST_TOOLS) apt-git
	tests/install/run.sh clone '$(LIB_DIR)' PROFILE=$(PROFILE) OPENBLAS=$(OPENBLAS)
