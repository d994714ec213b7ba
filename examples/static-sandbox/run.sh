#!/bin/sh
# A static shell, which no preload can enter, in a sandbox whose writes the kernel confines.
# Needs a static busybox (Debian: busybox-static) and Landlock (see `openshim doctor`).
set -eu

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir config out keys
echo 'greeting = hello' >config/app.conf
echo 'not for the program' >keys/private
echo 'ada:x:4242:4242:Ada:/home/ada:/bin/sh' >passwd

cat >job.sh <<'END'
echo '== /etc/app exists only here'
cd /etc/app && pwd -P && cat app.conf
echo '== the keys do not'
ls "$1"
echo '== nothing but /out can be written'
touch "$1/stray" 2>&1
echo done >/out/result.txt
echo '== libc reads the bound /etc/passwd too'
getent passwd ada
END

openshim run --enforce --read-only / --bind out /out --hide "$work/keys" \
    --ro-bind config /etc/app --ro-bind passwd /etc/passwd -- busybox sh job.sh "$work"

echo '== what the run left in out/'
ls out
