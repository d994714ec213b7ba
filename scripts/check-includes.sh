#!/usr/bin/env bash
# Fails if an include below src/ (or the folder given) points the wrong way.
set -euo pipefail

# From the bottom up: each part may include itself and those before it. The header of the table
# of rules lies below the rest of its folder.
core=(base check/rules dialect config run fdtable overlay namespace report fault check calls)
library=("${core[@]}" preload)
launcher=("${core[@]}" supervisor cli)

declare -A allowed
allow_downwards() {
    local part below=' '
    for part; do
        below+="$part "
        allowed[$part]=$below
    done
}
allow_downwards "${library[@]}"
allow_downwards "${launcher[@]}"

# Sets $part to the one that the file belongs to.
find_part() {
    part=${1%.*}
    [[ $1 != *.c && -v allowed[$part] ]] || part=${1%%/*}
}

cd "${1-$(dirname -- "$0")/../src}"
status=0
while IFS=: read -r file line directive; do
    file=${file#./}
    header=${directive#*\"}
    header=${header%%\"*}
    find_part "$file"
    from=$part
    find_part "$header"
    if [[ $part != openshim && ${allowed[$from]-} != *" $part "* ]]; then
        echo "src/$file:$line: $from may not include $header" >&2
        status=1
    fi
done < <(grep -rn --include='*.[ch]' '^ *# *include *"' .)
exit "$status"
