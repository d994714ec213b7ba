#!/bin/sh
# Runs a program whose paths are compiled in, with its files in a scratch folder and without root.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

show() {
    printf '\n$ %s\n' "$*"
    "$@" 2>&1
}

cc -o greeter "$here/greeter.c"
cp "$here/greeter.conf" .
mkdir etc state
echo 'Good morning' >etc/greeting

echo 'On its own, the program looks for files that only root could install.'
show ./greeter || true

printf '\nWith two binds it finds them here. So does any other program.\n'
show openshim run --ro-bind etc /etc/greeter --bind state /var/lib/greeter -- ./greeter
show openshim run --config greeter.conf -- ./greeter
show openshim run --config greeter.conf -- find /etc/greeter /var/lib/greeter
show openshim resolve --config greeter.conf /var/lib/greeter/visits

printf '\nThe settings are bound read-only, so it cannot change them.\n'
show openshim run --config greeter.conf -- ./greeter 'Go away' || true
