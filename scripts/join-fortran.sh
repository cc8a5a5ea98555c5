#!/bin/sh
# Usage: join-fortran.sh FILE
# Prints the file with its `include` lines expanded, so that users have one source to copy.
set -eu

awk -F "'" -v folder="$(dirname "$1")" '
    /^ *include / { while ((getline line < (folder "/" $2)) > 0) print line; next }
    { print }
' "$1"
