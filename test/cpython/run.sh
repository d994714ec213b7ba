#!/usr/bin/env bash
# Runs CPython's own tests natively, in a bind and in an overlay, and compares them test by test.
# --help lists the options; docs/cpython.md has the results.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname -- "$0")/../../scripts/setup.sh"

install_packages "${product_packages[@]}"
install_cpython_tests
build_product
stage cpython "$source_dir"/test/cpython/*.py "$source_dir/docs/cpython.md"

cd /
unprivileged /usr/bin/python3 -IB "$build_dir/cpython/compare.py" --openshim "$build_dir/openshim" "$@"
