#!/bin/sh
# Builds and runs a Check suite that links the library. It needs no launcher and no variable.
# With an installed openshim, `pkg-config --cflags --libs openshim` gives the flags found here.
set -eu

here=$(cd -- "$(dirname -- "$0")" && pwd)
launcher=$(command -v openshim) || {
    echo "this example needs openshim on PATH" >&2
    exit 1
}
bin=$(dirname -- "$(readlink -f -- "$launcher")")
scratch=$(mktemp -d)
trap 'rm -rf -- "$scratch"' EXIT

# In a build tree the library lies beside the command, and the header in the checkout.
lib=$bin
for folder in "$bin"/../lib "$bin"/../lib64 "$bin"/../lib/*-linux-gnu; do
    test -e "$lib/libopenshim.so" || lib=$folder
done

cp -R -- "$here/fixture" "$scratch"
cd "$scratch"
# shellcheck disable=SC2046 # pkg-config prints several words
cc -g -I"$bin/../include" -I"$here/../../include" -o test_settings "$here/test_settings.c" \
    "$here/settings.c" -L"$lib" -Wl,-rpath,"$lib" -lopenshim $(pkg-config --cflags --libs check)
./test_settings
