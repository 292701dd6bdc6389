#!/usr/bin/env bash
# Fails if a program written against the released Go API would no longer compile.
set -euo pipefail
released=913e33c
module=github.com/naoproxy/naoproxy

cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

GOBIN="$work" go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
mkdir "$work/released"
git archive "$released" | tar -x -C "$work/released"
env -C "$work/released" "$work/apidiff" -m -w "$work/api" "$module"

# It exits 0 whatever it finds, and leaves out internal packages.
"$work/apidiff" -m -incompatible "$work/api" "$module" >"$work/changes" 2>"$work/log" || { cat "$work/log"; exit 1; }
if [ -s "$work/changes" ]; then
	echo "Changes that break the API of $released:"
	cat "$work/changes"
	exit 1
fi
