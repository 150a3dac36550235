#!/usr/bin/env bash
# Does what a page of the manual says, in an empty folder but for `studies` and `tools`.
# Usage: tests/docs/run_page.sh PAGE FOLDER_OF_SALVO
#
# A block whose first line is a comment that names a file is saved as that file. Each `sh` block must succeed,
# and each line of a `text` block must be part of what the last one printed; "..." stands for anything.
# It exits with 77, for "skipped", where the page comes to need OpenModelica and that is not there.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
page=$(realpath "$1")
PATH=$(realpath "$2"):$PATH
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

ln -s "$root/studies" .
mkdir tools
printf '#!/bin/bash\nexec %q "$@"\n' "$root/tools/run" >tools/run
# The tests are only listed, since this is one of them.
printf '#!/bin/bash\nexec %q --show-only\n' "$root/tools/test" >tools/test
chmod +x tools/*

expect() {
    local line
    while IFS= read -r line; do
        # shellcheck disable=SC2016  # sed's characters, not the shell's
        grep -qE -- "$(sed -E 's/[][\\.*^$(){}?+|]/\\&/g; s/(\\\.){3}/.*/g; s/ +/ +/g' <<<"$line")" <<<"$printed" && continue
        printf '%s\nThe page expects: %s\n' "$printed" "$line" >&2
        return 1
    done <<<"$1"
}

obey() {
    local named='^(#|//|/\*) ([a-z_]+\.[a-z]+)'
    if [[ $1 == sh ]]; then
        printf '%s' "$2"
        printed=$(bash -e -o pipefail -c "$2" 2>&1 </dev/null) || {
            echo "$printed" >&2
            [[ $printed == *'install omc'* && -z ${OPENMODELICAHOME-} ]] && return 77
            return 1
        }
        commands=$((commands + 1))
    elif [[ $1 == text ]]; then
        expect "$2"
    elif [[ $2 =~ $named ]]; then
        printf '%s' "$2" >"${BASH_REMATCH[2]}"
    fi
}

kind='' block='' printed='' commands=0
while IFS= read -r line; do
    if [[ $line != '```'* ]]; then
        block+=$line$'\n'
        continue
    fi
    [[ -z $kind ]] || obey "$kind" "$block"
    kind=${line#'```'} block=''
done <"$page"
[[ $commands -gt 0 ]]
