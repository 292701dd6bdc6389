#!/usr/bin/env bash
# Fails if a program written against the Go API of any release would no longer compile.
set -euo pipefail
releases=(913e33c e9befc5 88acfd8 1feac43 bdada7b)
module=github.com/naoproxy/naoproxy

cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

GOBIN="$work" go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
for release in "${releases[@]}"; do
	mkdir "$work/$release"
	git archive "$release" | tar -x -C "$work/$release"
	env -C "$work/$release" "$work/apidiff" -m -w "$work/api" "$module"

	# It exits 0 whatever it finds, and leaves out internal packages.
	"$work/apidiff" -m -incompatible "$work/api" "$module" >"$work/changes" 2>"$work/log" || { cat "$work/log"; exit 1; }
	if [ -s "$work/changes" ]; then
		echo "Changes that break the API of $release:"
		cat "$work/changes"
		exit 1
	fi
done
