#!/bin/sh
# Usage: seal-archive.sh ARCHIVE
# Replaces Cargo's static library by one whose only global symbols are ahs_*. Cargo's exports all of
# Rust's runtime, with a sqrt and an fmod that would replace those of the host.
set -eu

archive=$1
# Cargo puts its own archive back at every build, so the result is kept for the next time.
sealed=$archive.sealed

if [ -z "$(find "$sealed" -newer "$0" 2>/dev/null)" ] || [ "$archive" -nt "$sealed" ]; then
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    roots=$(readelf --syms --wide "$archive" |
        awk '$5 == "GLOBAL" && $7 != "UND" && $8 ~ /^ahs_/ { print "--undefined=" $8 }')
    # Section groups are dissolved, or a host's linker would merge ours with another library's.
    # shellcheck disable=SC2086
    "${LD:-ld}" --relocatable --gc-sections --force-group-allocation $roots "$archive" \
        -o "$work/ahs.o"
    # The linker keeps the references of the code that it dropped, and makes weak ones strong.
    readelf --syms --wide "$work/ahs.o" | awk '$7 == "UND" && NF == 8 { print $8 }' >"$work/undefined"
    "${OBJCOPY:-objcopy}" --wildcard --keep-global-symbol='ahs_*' --strip-debug \
        --strip-unneeded-symbols="$work/undefined" \
        --remove-section=.llvmbc --remove-section=.llvmcmd "$work/ahs.o"
    "${AR:-ar}" rcsD "$work/libahs.a" "$work/ahs.o"
    mv -f "$work/libahs.a" "$sealed"
fi
[ "$archive" -ef "$sealed" ] || ln -f "$sealed" "$archive"
