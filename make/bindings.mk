# The Fortran and Julia parts of `make test`.

FORTRAN := bindings/fortran
FORTRAN_BUILD := $(BUILD)/fortran

# A callback takes every argument of its interface, needed or not.
GFORTRAN := gfortran $(WARNINGS) -O1 -g -ffpe-trap=invalid,zero,overflow -fcheck=all \
	-Wtrampolines -J$(FORTRAN_BUILD)
HOST_GFORTRAN := $(GFORTRAN) -Wno-unused-dummy-argument
FORTRAN_LINK = $(LINK_AHS) -Wl,-z,noexecstack
FORTRAN_MODULES := $(FORTRAN_BUILD)/ahs_c.o $(FORTRAN_BUILD)/ahs.o

$(FORTRAN_BUILD)/ahs_c.o: include/ahs_c.f90 | apt-gfortran
	@mkdir -p $(@D)
	$(GFORTRAN) -std=f2008 -c $< -o $@

$(FORTRAN_BUILD)/ahs.o: $(FORTRAN)/src/ahs.f90 $(wildcard $(FORTRAN)/src/*.inc) \
		$(FORTRAN_BUILD)/ahs_c.o
	$(GFORTRAN) -std=f2008 -c $< -o $@

$(FORTRAN_BUILD)/checks.o: $(FORTRAN)/test/checks.f90 $(FORTRAN_MODULES)
	$(GFORTRAN) -std=f2008 -c $< -o $@

FORTRAN_TESTS := $(addprefix $(FORTRAN_BUILD)/,solving callbacks copies stopping)
$(FORTRAN_TESTS): $(FORTRAN_BUILD)/%: $(FORTRAN)/test/%.f90 $(FORTRAN_BUILD)/checks.o | library
	$(HOST_GFORTRAN) -std=f2008 $^ $(FORTRAN_MODULES) -o $@ $(FORTRAN_LINK)

# Each has a twin in examples_c/ and must print the same numbers.
TWINS := $(basename $(notdir $(wildcard $(FORTRAN)/example/*.f90)))
FORTRAN_EXAMPLES := $(TWINS:%=$(FORTRAN_BUILD)/%)
$(FORTRAN_EXAMPLES): $(FORTRAN_BUILD)/%: $(FORTRAN)/example/%.f90 $(FORTRAN_MODULES) | library
	$(HOST_GFORTRAN) -std=f2008 $^ -o $@ $(FORTRAN_LINK)

$(FORTRAN_BUILD)/legacy: $(FORTRAN)/example/legacy.f $(FORTRAN_MODULES) | library
	$(HOST_GFORTRAN) $^ -o $@ $(FORTRAN_LINK)

test-fortran: $(FORTRAN_TESTS) $(FORTRAN_EXAMPLES) $(FORTRAN_BUILD)/legacy test-examples \
		| apt-python3
	@scripts/run-programs.sh $(filter-out test-examples,$^)
	@python3 scripts/same_numbers.py $(BUILD)/examples_c $(FORTRAN_BUILD) $(TWINS)

# The module keeps callbacks in a list of its own, and frees solvers by finalization.
test-valgrind: $(addprefix $(FORTRAN_BUILD)/,solving callbacks copies)

test-fpm: | library apt-gfortran pip-fpm
	cd $(FORTRAN) && LD_LIBRARY_PATH='$(LIB_PATH)' '$(CURDIR)/$(VENV)/bin/fpm' \
		run --example legacy --link-flag '-L$(LIB_PATH)'

JULIA = AHS_LIBRARY='$(LIB_PATH)/$(SONAME)' julia --startup-file=no --project=bindings/julia

# What can be checked without Julia always is.
test-julia: lint-julia test-interface | library
ifneq ($(shell command -v julia),)
	$(JULIA) bindings/julia/test/runtests.jl
	for example in bindings/julia/examples/*.jl; do $(JULIA) $$example || exit; done
else
	@echo 'julia is not on the PATH: its tests and examples were NOT run'
endif
