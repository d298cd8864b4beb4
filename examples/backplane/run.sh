#!/bin/sh
# Runs python.ron, or the scenario given, with its partners and natively, and compares the two.
set -eu
here=$(dirname "$0")
scenario=${1:-$here/python.ron}
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT

"${GENESIS:-genesis}" run "$scenario" --sync exact --allow-external --out "$out/partners"
"${GENESIS:-genesis}" run "$scenario" --sync sequential --out "$out/native" >/dev/null
python3 -B "$here/compare.py" "$out/partners" "$out/native"
