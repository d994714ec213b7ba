#!/usr/bin/env bash
# Runs the workflow's one-line steps on this machine, on the program of the CTest example.
# The last step is meant to fail.
set -euo pipefail
here=$(cd -- "$(dirname -- "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf -- "$scratch"' EXIT

cd "$scratch"
cp -- "$here/../ctest/store.c" .
cat >CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.18)
project(store C)
enable_testing()
add_executable(store store.c)
add_test(NAME resets COMMAND store reset)
END

mapfile -t steps < <(sed -n 's/^ *run: \([^|]\)/\1/p' "$here/openshim.yml")
for step in "${steps[@]::${#steps[@]}-1}"; do
    echo "+ $step"
    bash -ec "$step"
done
cat findings.sarif
echo "+ ${steps[-1]}"
if bash -ec "${steps[-1]}"; then
    echo "the planted mistake went unnoticed" >&2
    exit 1
fi
