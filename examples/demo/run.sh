#!/bin/bash
# Finds the bugs of notes.c, then redirects two system programs. Needs openshim on PATH.
set -euo pipefail

here=$(cd -- "$(dirname -- "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf -- "$scratch"' EXIT
cd "$scratch"

heading() {
    printf '\n== %s\n' "$1"
}

# Prints a command as one would type it, and runs it.
show() {
    printf '$ %s\n' "$1"
    eval "$1" 2>&1
}

heading 'A program with four bugs, which nothing complains about'
cp -- "$here/notes.c" .
show 'cc -g -Wall -Wextra notes.c -o notes'
show './notes'

heading 'The same binary under openshim'
show 'openshim run ./notes'

heading 'cat and python3 read a file through a bind, at a path that does not exist'
mkdir config
echo 'greeting = hello from ./config' >config/app.conf
show 'openshim run --bind config /etc/demo-app cat /etc/demo-app/app.conf'
show "openshim run --bind config /etc/demo-app python3 -c 'print(open(\"/etc/demo-app/app.conf\").read(), end=\"\")'"
