#!/bin/sh
# Usage: packaging.sh BUILT_TARGET_FOLDER
# What the package files say, for a made-up version and an OpenBLAS of another name.
set -eu

checkout=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset MAKEFLAGS MAKELEVEL

passed=0
failed=0
expect() {
    what=$1
    shift
    if "$@" >"$work/log" 2>&1; then
        echo "ok      $what"
        passed=$((passed + 1))
    else
        echo "FAILED  $what" && cat "$work/log"
        failed=$((failed + 1))
    fi
}
not() { ! "$@"; }

mkdir -p "$work/target/release" "$work/blas" "$work/host"
cp "$1/libahs.so" "$1/libahs.a" "$work/target/release"
printf 'Name: openblas\nDescription: mock\nVersion: 1\nLibs: -L/opt/blas -lopenblasp\n' \
    >"$work/blas/openblas.pc"
# The build sees that OpenBLAS. The install does not, nor Cargo, as under sudo.
set -- --silent -C "$checkout" CARGO_TARGET_DIR="$work/target" VERSION=1.4.2 PROFILE=release
PKG_CONFIG_PATH="$work/blas" make "$@" OPENBLAS=1 CARGO=true library
make "$@" CARGO=absent DESTDIR= PREFIX="$work/prefix" install >/dev/null

for file in pkgconfig/ahs.pc cmake/ahs/ahsConfig.cmake; do
    expect "$file links the OpenBLAS of the build" \
        grep -e '-L/opt/blas -lopenblasp -lpthread' "$work/prefix/lib/$file"
done

finds() {
    printf 'cmake_minimum_required(VERSION 3.19)\nproject(host NONE)\n%s\n' \
        "find_package(ahs $1 REQUIRED PATHS \"$work/prefix\" NO_DEFAULT_PATH)" \
        >"$work/host/CMakeLists.txt"
    rm -rf "$work/host/build"
    cmake -S "$work/host" -B "$work/host/build"
}
for request in '' 1 1.4 '1.4.2 EXACT' 1.0...1.4.2 '1.0...<2' 0.9...3 1.4.2...1.5; do
    expect "1.4.2 serves '$request'" finds "$request"
done
for request in 0.9 1.5 2 '1.4 EXACT' 1.0...1.3 '1.0...<1.4.2' 1.5...2; do
    expect "1.4.2 does not serve '$request'" not finds "$request"
done

expect "the packages hold no links" \
    test -z "$(find "$checkout"/bindings/*/src "$checkout"/bindings/*/*.toml -type l)"
expect "cbindgen is pinned" grep '^cbindgen = { version = "=' "$checkout/Cargo.toml"

echo "$passed passed, $failed failed"
[ "$failed" = 0 ]
