#!/usr/bin/env bash
# Fuzzes the option parser with libFuzzer. Arguments go to it: test/fuzz/run.sh -max_total_time=60
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname -- "$0")/../../scripts/setup.sh"

install_packages "${product_packages[@]}" check clang
# Newer releases ship libFuzzer apart from the compiler.
if [[ ! -f $(clang -print-libgcc-file-name --rtlib=compiler-rt) ]]; then
    version=$(clang -dumpversion)
    install_packages "libclang-rt-${version%%.*}-dev"
fi

build_dir=$build_dir/fuzz
configure -DCMAKE_C_COMPILER=clang -DBUILD_TESTING=ON -DCMAKE_C_FLAGS=-fsanitize=fuzzer-no-link,address
build fuzz_options

# What the fuzzer learns is kept for its next run, and an input that fails is left beside it.
cd "$build_dir"
mkdir -p corpus
test/fuzz_options -print_funcs=0 -max_len=2048 -timeout=20 \
    -artifact_prefix="$build_dir/" "$@" corpus "$source_dir/test/fuzz/seeds"
