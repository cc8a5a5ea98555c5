#!/bin/sh
# Usage: require-python.sh VENV PACKAGE
# Installs a PyPI package into the virtual environment, once for each state of constraints.txt.
set -eu

venv=$1
package=$2
constraints=$(dirname "$0")/constraints.txt

exec 9<"$0"
flock 9
cmp -s "$constraints" "$venv/$package.installed" && exit 0
echo "Installing $package from PyPI into $venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check --constraint "$constraints" "$package"
cp "$constraints" "$venv/$package.installed"
