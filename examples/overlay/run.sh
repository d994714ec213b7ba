#!/bin/sh
# Tries an installer under an overlay, looks at what it did, and then keeps it.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

show() {
    printf '\n$ %s\n' "$*"
    "$@" 2>&1
}

mkdir -p prefix/etc
printf 'editor = vi\ncolour = no\n' >prefix/etc/tool.conf
echo 'version = 1' >prefix/etc/tool.old
cp "$here/install.sh" .

show openshim run --overlay prefix layer -- sh install.sh prefix
show find prefix -type f
show openshim diff layer
show openshim diff --patch layer etc/tool.conf

printf '\nA real file is edited meanwhile, so only the rest can be committed.\n'
echo 'pager = less' >>prefix/etc/tool.conf
show openshim commit layer || echo "(exit status $?)"
show openshim commit layer bin etc/tool.old
show prefix/bin/tool
show openshim diff layer
