#!/usr/bin/env bash
# Installs tvsvd from its sdist, from the wheel built from that, and from git, each into a fresh
# environment, and uses it from outside the checkout. Takes two clean builds.
set -euo pipefail
python=$(realpath --no-symlinks "$1")
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$python" -m pip install --quiet build
"$python" -m build --sdist --outdir "$work" . > /dev/null
cd "$work"
"$python" -m pip wheel --quiet --no-deps --no-cache-dir tvsvd-*.tar.gz
"$python" -m zipfile --list tvsvd-*.whl | grep licenses/eigen/COPYING.MPL2

for source in tvsvd-*.whl "git+file://$checkout"; do
  "$python" -m venv --clear env
  time env/bin/pip install --quiet --no-cache-dir "$source"
  env/bin/tvsvd demo
done
