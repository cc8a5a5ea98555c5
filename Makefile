# make            the library              make install    PREFIX=... DESTDIR=...
# make demo       build and run an example make dist       a relocatable archive
# make check      the quick tests          make generate   refresh the generated files
# make test       every test
#
# docs/install.md lists the variables and the parts of `make test`.

PROFILE ?= release
OPENBLAS ?= 1
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
export CARGO_TARGET_DIR

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
SONAME := libahs.so.$(MAJOR)

PROFILE_DIR := $(patsubst dev,debug,$(PROFILE))
LIB_DIR := $(CARGO_TARGET_DIR)/$(PROFILE_DIR)
LIB_PATH := $(if $(filter /%,$(LIB_DIR)),,$(CURDIR)/)$(LIB_DIR)
BUILD := build/$(PROFILE_DIR)
VENV := build/venv
# The flags that the library was linked with. `sudo make install` may see another environment.
BLAS_RECORD := $(LIB_DIR)/blas-flags

ifeq ($(OPENBLAS),1)
LIBRARY_PACKAGES := gcc binutils pkg-config libopenblas-dev
BLAS_LIBS := $$(pkg-config --libs openblas)
else
LIBRARY_PACKAGES := gcc binutils
FEATURES := --no-default-features
endif

WARNINGS ?= -Wall -Wextra -Werror
CFLAGS ?= -O2 -g
LINK_AHS = -L'$(LIB_DIR)' -lahs -Wl,-rpath,'$(LIB_PATH)'

.PHONY: library demo generate clean
.DELETE_ON_ERROR:
.SUFFIXES:

# `sudo make install` often has no cargo on its PATH; it then takes what `make` built.
library:
	@scripts/require.sh $(LIBRARY_PACKAGES)
ifneq ($(shell command -v $(CARGO)),)
	$(CARGO) build --locked --lib --profile $(PROFILE) $(FEATURES)
	@echo $(BLAS_LIBS) > '$(BLAS_RECORD)'
else
	@test -f '$(LIB_DIR)/libahs.so' || { echo 'Rust is needed: see https://rustup.rs' >&2; exit 1; }
	@echo 'cargo is not on the PATH: using $(LIB_DIR)/libahs.so as it is'
endif
	@scripts/seal-archive.sh '$(LIB_DIR)/libahs.a'
	@test -L '$(LIB_DIR)/$(SONAME)' || ln -s libahs.so '$(LIB_DIR)/$(SONAME)'

# Cargo refreshes these.
GENERATED := include/ahs.h include/ahs_c.f90 include/ahs_c.jl
GENERATED_COPIES := bindings/fortran/src/ahs_c.f90 bindings/julia/src/ahs_c.jl
$(GENERATED): | library ;

demo: $(BUILD)/examples_c/plume
	$<

generate: library | apt-python3
	python3 scripts/reference.py '$(LIB_DIR)/$(SONAME)' > docs/reference.md.new
	mv docs/reference.md.new docs/reference.md

clean:
	$(CARGO) clean
	rm -rf build bindings/fortran/build

# Any C file in the tree: folder/name.c becomes $(BUILD)/folder/name.
$(BUILD)/%: %.c include/ahs.h $(wildcard examples_c/*.h tests/c/*.h) | library
	@mkdir -p $(@D)
	$(CC) -std=gnu11 $(WARNINGS) $(CFLAGS) -Iinclude $< -o $@ $(LINK_AHS) -lm -pthread

# A target asks for what it needs by prerequisites: `| apt-libfftw3-dev pip-matplotlib`.
apt-%:
	@scripts/require.sh $*

pip-%: | $(VENV)/bin/pip
	@scripts/require-python.sh $(VENV) $*

$(VENV)/bin/pip:
	@scripts/require.sh python3 python3-venv
	python3 -m venv $(VENV)

include $(sort $(wildcard make/*.mk))
