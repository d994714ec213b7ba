#!/usr/bin/env bash
# Runs commands under openshim from pytest. One of the three tests is meant to fail.
set -euo pipefail
here=$(cd -- "$(dirname -- "$0")" && pwd)
pytest=$(command -v pytest-3 || command -v pytest) || {
    echo "this example needs pytest" >&2
    exit 1
}
scratch=$(mktemp -d)
trap 'rm -rf -- "$scratch"' EXIT

cp -- "$here"/*.py "$scratch"
cd "$scratch"
"$pytest" -q --basetemp="$scratch/tests" | tee output || true
grep -q '^1 failed, 2 passed' output
