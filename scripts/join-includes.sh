#!/bin/sh
# Usage: join-includes.sh FILE
# Prints a Fortran or Julia file with its `include` lines expanded.
set -eu

awk -F "['\"]" -v folder="$(dirname "$1")" '
    /^ *include[ (]/ { while ((getline line < (folder "/" $2)) > 0) print line; next }
    { print }
' "$1"
