#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests. Arguments go to ctest: test/run.sh -R overlay
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname -- "$0")/../scripts/setup.sh"

# Programs that the tests run under openshim or compare it with. Without one, its tests are skipped.
tested_with=(
    attr bash-completion bubblewrap busybox-static clang dpkg-dev fakeroot file gdb git
    golang-go jq libjemalloc2 libxml2-utils mandoc ninja-build perl python3 python3-pytest rsync
    sqlite3 strace zsh
)
install_packages "${product_packages[@]}" check "${tested_with[@]}"

configure -DBUILD_TESTING=ON
build

# ctest shows nothing of a suite that passes, so its skipped tests are taken from the log, and
# are shown ahead of the closing lines.
show_skipped_before_summary() {
    local line summary=
    while IFS= read -r line; do
        if [[ -n $summary || $line =~ ^[0-9]+%\ tests\ passed ]]; then
            summary+=$line$'\n'
        else
            printf '%s\n' "$line"
        fi
    done
    if grep -as '^SKIPPED ' "$build_dir/Testing/Temporary/LastTest.log"; then
        echo
    fi
    printf '%s' "$summary"
}

cd "$build_dir"
umask 022
ctest --parallel "$(nproc)" --output-on-failure --no-tests=error "$@" 2>&1 |
    show_skipped_before_summary
