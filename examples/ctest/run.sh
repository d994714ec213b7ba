#!/usr/bin/env bash
# Runs each test of a CMake project under openshim. One of the two is meant to fail.
set -euo pipefail
cd "$(dirname -- "$0")"
build=$(mktemp -d)
trap 'rm -rf -- "$build"' EXIT

cmake -S . -B "$build" -DCMAKE_BUILD_TYPE=Debug >/dev/null
cmake --build "$build" >/dev/null
if (cd "$build" && ctest); then
    echo "the planted mistake went unnoticed" >&2
    exit 1
fi
openshim report "$build"/reports/*.jsonl
