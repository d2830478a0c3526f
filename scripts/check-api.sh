#!/usr/bin/env bash
# Fails if a Go program written against the last release could stop compiling.
# It needs the repository's history, and installs apidiff.
set -euo pipefail
cd "$(dirname "$0")/.."

release=8deff05
apidiff_version=v0.0.0-20261211212107-2c960c75c82f
# That release leaked these fields of Estimator through an embedded struct. go doc never listed them.
leaked='^- \./recursion\.Estimator\.(Seed|Method|Events|Rejected|Withdrawn|Effort|Guard|Tally|Scenarios|Extending|Past|Stage|Paper|Fit): removed$'

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
module=$(go list -m)
GOBIN=$work go install "golang.org/x/exp/cmd/apidiff@$apidiff_version"

mkdir "$work/release"
git archive "$release" | tar -x -C "$work/release"
(cd "$work/release" && "$work/apidiff" -m -w "$work/release.api" "$module")
"$work/apidiff" -m -incompatible "$work/release.api" "$module" >"$work/changes" 2>"$work/log" || { cat "$work/log" >&2 && exit 1; }
if grep -Ev "$leaked" "$work/changes" >&2; then
	echo "these changes break programs written against $release; keep the old names beside the new" >&2
	exit 1
fi
echo "the API of $release is intact"
