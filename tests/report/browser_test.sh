#!/usr/bin/env bash
# Opens reports in Chromium, and checks what it made of them. Usage: browser_test.sh SALVO
set -euo pipefail
salvo=$1
here=$(cd "$(dirname "$0")" && pwd)
browser=$(command -v chromium || command -v google-chrome) || {
    echo "skipped: Chromium is not installed"
    exit 77
}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

cat >decay.mo <<'END'
model Decay "<script>document.title = 'taken over'</script>"
  parameter Real k(unit = "</text><img src=x>") = 1;
  output Real x(start = 1, fixed = true);
equation
  der(x) = -k*x;
  assert(k >= 0, "k is negative");
end Decay;
END
cat >study.yaml <<'END'
model: decay.mo
step: 0.25
metrics: {<i>last</i>: final(x)}
requirements: {<i>low</i>: final(x) < 1.5 and max(x) < 4}
record: {variables: [x], interval: 0.5}
END

# Runs the study with some options, and expects this many figures and pictures in its report.
check() {
    local expected=$1 verdict
    shift
    "$salvo" run study.yaml --device cpu -o out --overwrite "$@" >/dev/null || [[ $? == 3 ]]
    cp "$here/inspect.html" out/
    verdict=$(timeout 120 "$browser" --headless --no-sandbox --disable-gpu --disable-background-networking \
        --no-first-run --user-data-dir="$work/profile" --allow-file-access-from-files --virtual-time-budget=5000 \
        --enable-logging=stderr --dump-dom "file://$work/out/inspect.html" 2>log | sed -n 's/.*<output>\(.*\)<\/output>.*/\1/p')
    echo "$*: $verdict"
    [[ $verdict == "$expected" ]]
    if grep CONSOLE log; then exit 1; fi
}

check "3 figures, 4 pictures" --set 'k={from: -1, to: 3, count: 40}' --set 'x.start=[1, 2, 5]'
check "8 figures, 0 pictures" --set 'k={normal: {mean: 1, std: 0.5}}' --set 'x.start={choice: [1, 2]}' \
    --set samples.sensitivity=true
check "9 figures, 0 pictures" --set 'k={normal: {mean: 1, std: 0.3}}' \
    --set 'samples={design: subset, of: <i>low</i>, count: 1000}'
