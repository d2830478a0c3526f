#!/usr/bin/env bash
# Installs sauss-stream outside the checkout, from a release archive and by
# `go install` from a local git URL of the last commit, and runs each copy.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
version=v0.0.1-check
module=$(go -C "$root" list -m)

# expect FILE TEXT fails unless FILE contains TEXT.
expect() {
	grep -qF -- "$2" "$1" || { echo "expected $2 in:" && cat "$1" && exit 1; } >&2
}

try() {
	"$1" --version >version.txt
	expect version.txt "sauss-stream $version"
	"$1" demo --events 20000 --json >demo.json 2>demo.log || { cat demo.log >&2 && exit 1; }
	expect demo.json '"status":"ok","events":20000,'
	"$1" simulate --design D1 --events 20000 --model-out d1.yaml >d1.jsonl
	"$1" replay d1.jsonl --model d1.yaml --json --html d1.html >replay.json
	expect replay.json '"status":"ok","events":20000,'
	expect d1.html omega:b:c
	echo "ok: ${1#"$work"/} runs demo and replay"
}

TARGETS=$(go env GOHOSTOS)/$(go env GOHOSTARCH) DIST=$work/dist "$root/scripts/release.sh" $version >/dev/null
cd "$work/dist"
if command -v sha256sum >/dev/null; then sha256sum -c checksums.txt; else shasum -a 256 -c checksums.txt; fi
cd "$work"
tar -xzf dist/*.tar.gz
try "$work"/sauss-stream_*/sauss-stream
# The binary's own list of its modules is the check on the notices.
go version -m sauss-stream_*/sauss-stream | awk '$1 == "dep" { print $2, $3 }' >modules.txt
expect modules.txt gonum.org
while read -r dependency; do
	grep -qF -- "$dependency: " sauss-stream_*/THIRD_PARTY_NOTICES.txt || { echo "the archive lacks the licence of $dependency" >&2 && exit 1; }
done <modules.txt
echo "ok: the archive has the licences of its $(wc -l <modules.txt) modules"

# Git reads the module's URL from a local repository, and may use no other protocol.
# A module cache of its own keeps the made-up version out of the real one, which
# supplies the dependencies. With the release's flags, they are not compiled again.
git init -q --bare repository
git -C repository fetch -q --update-shallow "$root" "HEAD:refs/tags/$version"
proxy=file://$(go env GOMODCACHE)/cache/download,$(go env GOPROXY)
GIT_ALLOW_PROTOCOL=file GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0="url.file://$work/repository.insteadOf" GIT_CONFIG_VALUE_0="https://$module" \
	GONOPROXY=$module GOSUMDB=off GOPROXY=$proxy GOMODCACHE=$work/modules GOBIN=$work/installed CGO_ENABLED=0 \
	go install -modcacherw -trimpath "$module/cmd/sauss-stream@$version" 2>install.log || { cat install.log >&2 && exit 1; }
try "$work/installed/sauss-stream"
