#!/usr/bin/env bash
# Measures openshim against native runs, its targets and other tools. --help lists the rows.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname -- "$0")/../scripts/setup.sh"

install_packages "${product_packages[@]}" python3 bubblewrap fakechroot proot strace
build_product workload workload-static
stage bench "$source_dir"/bench/*.py

cd /
unprivileged /usr/bin/python3 -EsB "$build_dir/bench/main.py" --build "$build_dir" "$@"
