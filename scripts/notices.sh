#!/usr/bin/env bash
# Prints the licences and notices of all that is compiled into naoproxy, for the GOOS and GOARCH of the environment.
set -euo pipefail
cd "$(dirname "$0")/.."

# notices NAME DIRECTORY
notices() {
	local files file
	files=$(find "$2/" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -iname 'patents*' \) | sort)
	if ! grep -qiE '/(licen[cs]e|copying)[^/]*$' <<<"$files"; then
		echo "$0: $1 has no licence in $2" >&2
		exit 1
	fi
	while read -r file; do
		printf '\n======== %s: %s\n\n' "$1" "${file##*/}"
		cat "$file"
	done <<<"$files"
}

echo 'naoproxy contains the software below, unchanged. To get the source of a module: go mod download NAME@VERSION'
notices "Go $(go env GOVERSION)" "$(go env GOROOT)"
go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}} {{.Dir}}{{end}}{{end}}' . | sort -u |
	while read -r module version dir; do
		notices "$module $version" "$dir"
	done
