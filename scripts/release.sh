#!/usr/bin/env bash
# Builds static release archives, with their dependencies' licences, and their checksums.
#
#   scripts/release.sh [VERSION]
#
# VERSION defaults to what git describes. TARGETS narrows the systems, and DIST
# names the folder to write to, dist by default.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
version=${1:-$(git -C "$root" describe --tags --always --dirty)}
targets=${TARGETS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64}
if [[ ! $version =~ ^[A-Za-z0-9][A-Za-z0-9.+_-]*$ ]]; then
	echo "usage: scripts/release.sh [VERSION], with a version such as v1.2.0" >&2
	exit 2
fi
if [[ $targets == *windows* ]] && ! command -v zip >/dev/null; then
	echo "the Windows archive needs zip; install it, or leave Windows out of TARGETS" >&2
	exit 1
fi
dist=${DIST:-$root/dist}
mkdir -p "$dist"
dist=$(cd "$dist" && pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

cd "$root"
archives=()
for target in $targets; do
	os=${target%/*} arch=${target#*/}
	name=sauss-stream_${version}_${os}_${arch}
	mkdir "$stage/$name"
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$stage/$name/" ./cmd/sauss-stream
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch scripts/notices.sh >"$stage/$name/THIRD_PARTY_NOTICES.txt"
	git ls-files -z -- README.md 'LICENSE*' docs examples | tar -cf - --null -T - | tar -xf - -C "$stage/$name"
	if [[ $os == windows ]]; then
		archive=$name.zip
		(cd "$stage" && zip -qr "$archive" "$name")
	else
		archive=$name.tar.gz
		tar -czf "$stage/$archive" -C "$stage" "$name"
	fi
	mv "$stage/$archive" "$dist"
	archives+=("$archive")
	echo "$dist/$archive"
done

cd "$dist"
sum=(sha256sum)
command -v sha256sum >/dev/null || sum=(shasum -a 256)
"${sum[@]}" "${archives[@]}" >checksums.txt
echo "$dist/checksums.txt"
