#!/usr/bin/env bash
# Builds a wheel, installs it in a new virtual environment outside the checkout, and tests it there. Its
# dependencies come from conda-forge, and its results are held against those of the folder `build`.
# Usage: tests/python/run.sh [SOURCE]     what pip builds: by default the checkout, or a URL such as git+file://...
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"$root/tools/build" "$root/build" salvo_cli
"$root/tools/build" "$root/build" test_fmu
"$("$root/tools/conda" python pip scikit-build-core pytest scipy xarray salib)/bin/python" \
    -m venv --system-site-packages --without-pip venv
venv/bin/python -m pip wheel --quiet --no-index --no-deps --no-build-isolation "${1:-$root}"
venv/bin/python -m pip install --quiet --no-index ./salvo-*.whl
PATH=$scratch/venv/bin:$PATH SALVO_CACHE=$root/build/kernel-cache PYTHONDONTWRITEBYTECODE=1 \
    python -m pytest --quiet -p no:cacheprovider --basetemp "$scratch/tests" "$root/tests/python"
