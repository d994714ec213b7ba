#!/bin/sh
# One binary under the open() of four systems. Needs cc, and openshim on PATH.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
launcher=$(command -v openshim) || {
    echo "this example needs openshim on PATH" >&2
    exit 1
}
installed=$(dirname "$(readlink -f "$launcher")")/../include
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp "$here/tour.c" .

# The header adds O_EXLOCK. The source does not mention it, and there is nothing to link.
# shellcheck disable=SC2086 # CPPFLAGS is a list of words
cc -g ${CPPFLAGS-} -I "$here/../../include" -I "$installed" -include openshim/fcntl.h \
    tour.c -o tour
touch file
ln -s file link

for dialect in linux posix netbsd 4.3bsd; do
    echo "== $dialect"
    openshim run --quiet --dialect "$dialect" ./tour
done

echo "== why, for NetBSD"
openshim run --dialect netbsd ./tour >/dev/null
