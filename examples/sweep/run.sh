#!/bin/sh
# Sweeps a program that ignores one failure, then the mended program.
set -eu

here=$(cd -- "$(dirname -- "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf -- "$scratch"' EXIT
cd "$scratch"
cp -- "$here/upcase.c" .
echo hello >from

echo '== As written: the sweep exits 1'
cc -g -o upcase upcase.c
status=0
openshim sweep -- ./upcase from to </dev/null || status=$?
test "$status" = 1

echo '== Mended: it exits 0'
cc -g -DMENDED -o upcase upcase.c
openshim sweep -- ./upcase from to </dev/null

echo '== No run wrote a real file'
test ! -e to
