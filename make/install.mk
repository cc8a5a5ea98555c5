# install, uninstall and dist. No installed file holds the prefix, so the tree can be moved.

PREFIX ?= /usr/local
# Not every shell expands the tilde in PREFIX=~/folder.
ROOT = $(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX))

DIST := build/ahs-$(VERSION)-$(shell uname -s -m | tr 'A-Z ' 'a-z-')
STATIC_LIBS := $$(echo $$(cat '$(BLAS_RECORD)' 2>/dev/null || echo $(BLAS_LIBS)) -lpthread -ldl -lm)

FILL_IN := sed -e 's/@VERSION@/$(VERSION)/' -e 's/@MAJOR@/$(MAJOR)/' \
	-e "s|@STATIC_LIBS@|$(STATIC_LIBS)|"

# Paths below the prefix.
JULIA_FILES := Project.toml $(patsubst bindings/julia/%,%,$(wildcard bindings/julia/*/*.jl))
PACKAGE_FILES := lib/pkgconfig/ahs.pc lib/cmake/ahs/ahsConfig.cmake \
	lib/cmake/ahs/ahsConfigVersion.cmake
INSTALLED := lib/$(SONAME) lib/libahs.so lib/libahs.a $(GENERATED) include/ahs.f90 \
	$(PACKAGE_FILES) $(JULIA_FILES:%=share/ahs/julia/%)

.PHONY: install uninstall dist

install: library
	umask 022; mkdir -p '$(ROOT)/include' '$(ROOT)/lib/pkgconfig' '$(ROOT)/lib/cmake/ahs'
	install -m 755 '$(LIB_DIR)/libahs.so' '$(ROOT)/lib/$(SONAME)'
	ln -sf $(SONAME) '$(ROOT)/lib/libahs.so'
	install -m 644 '$(LIB_DIR)/libahs.a' '$(ROOT)/lib'
	install -m 644 $(GENERATED) '$(ROOT)/include'
	@umask 022; scripts/join-includes.sh bindings/fortran/src/ahs.f90 > '$(ROOT)/include/ahs.f90'
	@umask 022; for file in $(PACKAGE_FILES); do \
		$(FILL_IN) packaging/$${file##*/}.in > '$(ROOT)'/$$file || exit; done
	@for file in $(JULIA_FILES); do \
		install -D -m 644 bindings/julia/$$file '$(ROOT)'/share/ahs/julia/$$file || exit; done
	@if [ '$(ROOT)' = /usr/local ] && [ "$$(id -u)" = 0 ]; then ldconfig; fi

uninstall:
	@for file in $(INSTALLED); do rm -fv '$(ROOT)'/$$file || exit; done
	@for folder in '$(ROOT)/lib/cmake/ahs' '$(ROOT)/share/ahs'; do \
		test ! -d "$$folder" || find "$$folder" -type d -empty -delete; done

dist: library
	rm -rf $(DIST)
	@$(MAKE) --no-print-directory install DESTDIR= PREFIX=$(DIST)
	tar -C build --owner=0 --group=0 -czf $(DIST).tar.gz $(notdir $(DIST))
	rm -rf $(DIST)
