#!/usr/bin/env bash
# Builds an archive for each target, and a .deb for each Linux one.
set -euo pipefail
umask 022

usage='Usage: [VERSION=1.2.3] scripts/package.sh [DIRECTORY [OS/ARCH...]]'
fail() { echo "$0: $*" >&2 && exit 1; }
need() { command -v "$1" >/dev/null || fail "$2 needs the program $1"; }
put() { mkdir -p "$(dirname "$1")" && cat >"$1"; }

case ${1:-} in
-h | --help) echo "$usage" && exit ;;
-*) fail "$usage" ;;
esac
root=$(cd "$(dirname "$0")/.." && pwd)
targets=("${@:2}")
((${#targets[@]})) || targets=(linux/amd64 linux/arm64 linux/arm darwin/amd64 darwin/arm64 windows/amd64)
declare -A debian_arch=([amd64]=amd64 [arm64]=arm64 [arm]=armhf [386]=i386 [riscv64]=riscv64 [ppc64le]=ppc64el [s390x]=s390x)

known=$(go tool dist list)
! grep -qxF -- "${1:-}" <<<"$known" || fail "the directory comes first, as in: scripts/package.sh dist $1"
for target in "${targets[@]}"; do
	grep -qxF -- "$target" <<<"$known" || fail "$target is not an OS/ARCH of 'go tool dist list'"
	case $target in
	linux/*) need dpkg-deb "$target" ;;
	windows/*) need zip "$target" ;;
	esac
done

mkdir -p "${1:-$root/dist}"
out=$(cd "${1:-$root/dist}" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$root"
built=()

# manual DIRECTORY: the pages, and all that they link to.
manual() {
	local page link
	mkdir -p "$1"
	cp -R README.md CONTRIBUTING.md config.example.yaml docs deploy "$1"
	rm -r "$1/deploy/debian"
	chmod -R u=rwX,go=rX "$1"
	for page in "$1"/README.md "$1"/docs/*.md; do
		for link in $(grep -oE '\]\([^)#:]+[)#]' "$page" | sed -E 's/^..|.$//g'); do
			[[ -e ${page%/*}/$link ]] || fail "${page#"$1"/} links to $link, which is not packaged"
		done
	done
}

# archive OS ARCH: leaves its files in $tree.
archive() {
	local name=naoproxy_${version}_$1_$2
	local -x CGO_ENABLED=0 GOOS=$1 GOARCH=$2 GOARM=6 # which also runs on the first Raspberry Pi
	tree=$work/$name
	manual "$tree"
	scripts/notices.sh >"$tree/NOTICES.txt"
	go build -trimpath -o "$tree/" -ldflags "-s -w -X github.com/naoproxy/naoproxy/cmd.version=$version" .
	if [[ $1 == windows ]]; then
		built+=("$name.zip")
		(cd "$work" && zip -qrX - "$name") >"$out/$name.zip"
	else
		built+=("$name.tar.gz")
		tar -C "$work" --owner=0 --group=0 --numeric-owner -czf "$out/$name.tar.gz" "$name"
	fi
	echo "  wrote ${built[-1]}"
}

# deb ARCH: from the files in $tree.
deb() {
	local deb=$work/deb-$1 share=$work/deb-$1/usr/share
	install -D "$tree/naoproxy" "$deb/usr/bin/naoproxy"
	install -Dm644 -t "$deb/lib/systemd/system" deploy/systemd/naoproxy{.service,.socket,-gateway@.service}
	install -D -t "$deb/usr/sbin" deploy/systemd/naoproxy-gateway-switch
	install -Dm644 -t "$deb/etc/naoproxy" deploy/systemd/{config,gateway}.yaml
	install -Dm644 deploy/logrotate.conf "$deb/etc/logrotate.d/naoproxy"
	manual "$share/doc/naoproxy"
	install -m644 -t "$share/doc/naoproxy" deploy/systemd/serial.conf
	# Images that leave out documentation keep a file of this name.
	install -m644 "$tree/NOTICES.txt" "$share/doc/naoproxy/copyright"
	gzip -9n <deploy/naoproxy.1 | put "$share/man/man1/naoproxy.1.gz"
	"$work/naoproxy" completion bash | put "$share/bash-completion/completions/naoproxy"
	"$work/naoproxy" completion zsh | put "$share/zsh/vendor-completions/_naoproxy"
	"$work/naoproxy" completion fish | put "$share/fish/vendor_completions.d/naoproxy.fish"
	install -D -t "$deb/DEBIAN" deploy/debian/{postinst,prerm,postrm}
	install -m644 -t "$deb/DEBIAN" deploy/debian/conffiles
	# For dpkg, 1.0~dev comes before 1.0.
	sed "s/@VERSION@/${version//-/\~}/; s/@ARCH@/$1/" deploy/debian/control >"$deb/DEBIAN/control"
	built+=("naoproxy_${version}_$1.deb")
	dpkg-deb --root-owner-group --build "$deb" "$out/${built[-1]}" >/dev/null
	echo "  wrote ${built[-1]}"
}

echo 'Building for this machine, to get the version and the shell completions'
CGO_ENABLED=0 go build -trimpath -buildvcs=auto -o "$work/naoproxy" .
version=${VERSION:-$("$work/naoproxy" version | cut -d' ' -f2)}
for target in "${targets[@]}"; do
	echo "Building $version for $target"
	os=${target%/*} arch=${target#*/}
	archive "$os" "$arch"
	if [[ $os == linux && -v debian_arch[$arch] ]]; then
		deb "${debian_arch[$arch]}"
	fi
done

cd "$out"
sha256sum "${built[@]}" >SHA256SUMS
echo "Wrote SHA256SUMS; all is in $out"
