#!/bin/sh
# Usage: require.sh DEBIAN_PACKAGE...
# Installs those that are missing. Where there is no apt-get, or with AHS_NO_INSTALL=1, names them.
set -eu

has_command() { command -v "$1" >/dev/null 2>&1; }
has_header() { echo "#include <$1>" | "${CC:-cc}" -E - >/dev/null 2>&1; }

# Looks for the thing itself where it can, so that a copy from another source counts.
is_present() {
    case $1 in
    gcc) has_command "${CC:-cc}" && has_header stdio.h ;;
    g++) has_command "${CXX:-g++}" ;;
    gfortran) has_command "${FC:-gfortran}" ;;
    binutils) has_command nm && has_command readelf ;;
    cmake | git | make | pkg-config | python3 | valgrind) has_command "$1" ;;
    libfftw3-dev) has_header fftw3.h ;;
    libopenblas-dev) pkg-config --exists openblas 2>/dev/null ;;
    libopenmpi-dev) mpicc --showme:version >/dev/null 2>&1 ;;
    openmpi-bin) has_command mpirun ;;
    python3-venv) python3 -c 'import ensurepip, venv' 2>/dev/null ;;
    *) dpkg-query -W -f '${Status}' "$1" 2>/dev/null | grep -q 'ok installed' ;;
    esac
}

missing=
for package; do
    is_present "$package" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

refuse() {
    echo "Please install:$missing" >&2
    echo "(These are Debian's names. They were not installed because $1.)" >&2
    exit 1
}

[ "${AHS_NO_INSTALL:-0}" = 0 ] || refuse "AHS_NO_INSTALL is set"
has_command apt-get || refuse "this system has no apt-get"
as_root=
if [ "$(id -u)" != 0 ]; then
    has_command sudo || refuse "that takes root, and there is no sudo"
    as_root=sudo
fi

# The C compiler only recommends its headers.
case "$missing " in *" gcc "*) missing="$missing libc6-dev" ;; esac

echo "Installing system packages with ${as_root:+sudo }apt-get:$missing"
# The lock lets the jobs of `make -j` take turns. One unreachable source must not stop the install.
exec 9<"$0"
flock 9
$as_root apt-get -qq update || true
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq -o DPkg::Lock::Timeout=300 install --no-install-recommends $missing
