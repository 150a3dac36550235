#!/usr/bin/env bash
# Holds the code to docs/architecture.md: a folder includes only itself and those above it in the table, no
# header includes itself by any way round, and kernels/model/generated.h names every generated macro.
# Usage: tests/docs/layers.sh SOURCE_FOLDER
set -euo pipefail
cd "$1"

# Prints "file header" for each include. The host sees only kernels/abi of the kernels.
includes() {
    grep -roE '^#include "[^"]+/[^"]+"' src kernels | sed -E 's/:#include "([^"]+)"/ \1/' |
        awk '{ print $1, ($1 ~ /^kernels/ || $2 ~ /^abi/ ? "kernels/" : $2 ~ /^salvo/ ? "include/" : "src/") $2 }'
}

# A folder that the table does not list belongs to the one around it.
includes | awk -F'[` ]' '
    function rank(path) {
        while (sub(/\/[^\/]*$/, "", path)) if (path in order) return order[path]
        return 0
    }
    NR == FNR { if ($0 ~ /^\| `(include|kernels|src)\/[a-z\/]+` /) order[$3] = NR; next }
    !rank($1) || !rank($2) { print "not in the table: " $0; bad = 1 }
    rank($2) > rank($1) { print $1 " includes " $2 ", which comes later"; bad = 1 }
    END { exit bad }' docs/architecture.md -

includes | tsort >/dev/null

grep -ohE '(["n]#define |define\(&?generator, "|\{")[A-Z_]{4,}' src/codegen/*.c | grep -oE '[A-Z_]{4,}' | while read -r macro; do
    grep -qw "$macro" kernels/model/generated.h || { echo "$macro is not documented" && exit 1; }
done
