#!/bin/sh
# Usage: run.sh archive FILE.tar.gz
#        run.sh clone BUILT_TARGET_FOLDER [MAKE_VARIABLE=VALUE...]
# Installs the library outside the checkout, moves it, and uses it there in each supported way.
# shellcheck disable=SC2046,SC2086
set -eu

checkout=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
prefix=$work/moved
# The builds below are a user's own, not parts of the make that called this.
unset MAKEFLAGS MAKELEVEL CARGO_TARGET_DIR

fail() {
    echo "FAILED  $1" >&2
    exit 1
}

quietly() {
    "$@" >"$work/log" 2>&1 || { cat "$work/log" >&2 && fail "$*"; }
}

passed=0
solves() {
    quietly env "$@"
    echo "ok      $*" | sed "s|$work/||g"
    passed=$((passed + 1))
}

needs_soname() { readelf --dynamic "$1" | grep -q 'NEEDED.*\[libahs\.so\.1\]'; }

unpack_archive() {
    mkdir "$prefix"
    tar -xzf "$1" -C "$prefix" --strip-components=1
}

install_from_clone() {
    built=$1
    shift
    quietly git clone "file://$checkout" "$work/clone"
    # Lends the build, and its dates to all that is the same in the clone. Cargo then compiles the
    # library again only if a file that went into it is missing from the commit, or differs there.
    mkdir "$work/clone/target"
    cp -a "$built" "$work/clone/target"
    git -C "$work/clone" ls-tree -r -t --name-only HEAD | while read -r path; do
        if [ -d "$checkout/$path" ] || cmp -s "$checkout/$path" "$work/clone/$path"; then
            touch -r "$checkout/$path" "$work/clone/$path"
        fi
    done
    set -- -C "$work/clone" DESTDIR="$work/staged root" PREFIX=/opt/ahs "$@"
    quietly make "$@" install
    cp -a "$work/staged root/opt/ahs" "$prefix"
    quietly make "$@" uninstall
    [ -z "$(find "$work/staged root" ! -type d)" ] || fail "uninstall left files behind"
    rm -rf "$work/clone"
}

if [ "$1" = archive ]; then
    unpack_archive "$2"
elif [ -e "$checkout/.git" ]; then
    shift
    install_from_clone "$@"
else
    echo "this is not a git checkout: the install from a clone was NOT tested"
    exit 0
fi

mkdir "$work/host"
cd "$work/host"
cp "$checkout"/tests/install/heat.* "$checkout/tests/install/CMakeLists.txt" .
export PKG_CONFIG_PATH="$prefix/lib/pkgconfig"
include=$(pkg-config --variable=includedir ahs)
[ -z "$(find -L "$prefix" -type l)" ] || fail "a link is broken"

quietly cc heat.c -o shared $(pkg-config --cflags --libs ahs)
needs_soname shared || fail "the program does not ask for the soname"
solves LD_LIBRARY_PATH="$prefix/lib" ./shared

quietly cc heat.c -o static -static $(pkg-config --static --cflags --libs ahs)
solves ./static

symbols=$(nm --extern-only --defined-only "$prefix/lib/libahs.a" | awk 'NF == 3 { print $3 }')
[ "$symbols" = "$(nm --dynamic --defined-only "$prefix/lib/libahs.so" | awk '{ print $3 }')" ] ||
    fail "libahs.a and libahs.so define different global symbols"

# A second Rust library brings its own copy of Rust's standard library. Either may come first.
(cd "$checkout" && quietly rustc --crate-type staticlib -o "$work/host/neighbour.a" \
    tests/install/neighbour.rs)
static_libs=$(pkg-config --static --libs ahs | sed 's/-lahs//')
for archives in "$prefix/lib/libahs.a neighbour.a" "neighbour.a $prefix/lib/libahs.a"; do
    quietly cc heat.c -o beside_rust -I"$include" -u neighbour_catches $archives $static_libs
    solves ./beside_rust
done

quietly gfortran "$include/ahs_c.f90" "$include/ahs.f90" heat.f90 -o fortran \
    $(pkg-config --libs ahs)
solves LD_LIBRARY_PATH="$prefix/lib" ./fortran

rm ./*.mod
quietly cmake -S . -B cmake -DCMAKE_PREFIX_PATH="$prefix"
quietly cmake --build cmake
! needs_soname cmake/static || fail "ahs::static links the shared library"
for program in shared static fortran; do
    solves "cmake/$program"
done
echo "$passed passed, 0 failed"
