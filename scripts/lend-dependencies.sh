#!/bin/sh
# Usage: lend-dependencies.sh FROM TO
# Starts a new Cargo profile folder with the dependencies compiled in another. Cargo checks each
# one's fingerprint, and compiles again what does not fit.
set -eu

[ -d "$1/deps" ] && [ ! -d "$2" ] || exit 0
mkdir -p "$2"
tar -C "$1" --format=posix --exclude='ahs[-.]*' --exclude='libahs[-.]*' --exclude='*.rcgu.o' \
    -cf - .fingerprint build deps | tar -C "$2" -xf -
