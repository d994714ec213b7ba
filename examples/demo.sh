#!/bin/bash
# From a fresh checkout to a first finding: installs what is missing, builds, and runs demo/.
set -euo pipefail

# shellcheck source=scripts/setup.sh
source "$(dirname -- "$0")/../scripts/setup.sh"

install_packages "${product_packages[@]}" python3
build_product
exec bash "$source_dir/examples/demo/run.sh"
