#!/usr/bin/env bash
# Builds a static binary for every target, and a .deb for each Linux one.
# Usage: [VERSION=1.2.3] scripts/package.sh [DIRECTORY]
set -euo pipefail
umask 022

root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${1:-$root/dist}"
out=$(cd "${1:-$root/dist}" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$root"

go build -o "$work/naoproxy" .
version=${VERSION:-$("$work/naoproxy" version | cut -d' ' -f2)}
built=()

# GOARM=6 also runs on the first Raspberry Pi.
binary() {
	built+=("naoproxy_${version}_$1_$2${3:-}")
	CGO_ENABLED=0 GOOS=$1 GOARCH=$2 GOARM=6 go build -trimpath -o "$out/${built[-1]}" \
		-ldflags "-s -w -X github.com/naoproxy/naoproxy/internal/cli.version=$version" .
}

deb() {
	local tree=$work/$1 share=$work/$1/usr/share
	install -D "$out/${built[-1]}" "$tree/usr/bin/naoproxy"
	install -Dm644 -t "$tree/lib/systemd/system" deploy/systemd/naoproxy.{service,socket}
	install -Dm644 -t "$tree/etc/naoproxy" deploy/systemd/config.yaml
	install -Dm644 deploy/logrotate.conf "$tree/etc/logrotate.d/naoproxy"
	install -Dm644 -t "$share/doc/naoproxy" README.md config.example.yaml deploy/systemd/serial.conf
	install -Dm644 -t "$share/doc/naoproxy/docs" docs/*.md
	gzip -9n <deploy/naoproxy.1 | put "$share/man/man1/naoproxy.1.gz"
	"$work/naoproxy" completion bash | put "$share/bash-completion/completions/naoproxy"
	"$work/naoproxy" completion zsh | put "$share/zsh/vendor-completions/_naoproxy"
	"$work/naoproxy" completion fish | put "$share/fish/vendor_completions.d/naoproxy.fish"
	install -D -t "$tree/DEBIAN" deploy/debian/{postinst,prerm,postrm}
	install -m644 -t "$tree/DEBIAN" deploy/debian/conffiles
	# For dpkg, 1.0~dev comes before 1.0.
	sed "s/@VERSION@/${version//-/\~}/; s/@ARCH@/$1/" deploy/debian/control >"$tree/DEBIAN/control"
	built+=("naoproxy_${version}_$1.deb")
	dpkg-deb --root-owner-group --build "$tree" "$out/${built[-1]}" >/dev/null
}

put() { mkdir -p "$(dirname "$1")" && cat >"$1"; }

for pair in amd64:amd64 arm64:arm64 arm:armhf; do
	binary linux "${pair%:*}"
	deb "${pair#*:}"
done
binary darwin amd64
binary darwin arm64
binary windows amd64 .exe

cd "$out"
sha256sum "${built[@]}" | tee SHA256SUMS
