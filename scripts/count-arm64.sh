#!/usr/bin/env bash
# Counts the instructions that the neon kernel and its Go twin execute on arm64,
# for each number of package vec's benchmarks. It needs qemu-aarch64 (Debian's
# qemu-user), and measures no time.
set -euo pipefail
shopt -s inherit_errexit
cd "$(dirname "$0")/.."

command -v qemu-aarch64 >/dev/null || { echo "qemu-aarch64 is missing; install qemu-user" >&2 && exit 1; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
CGO_ENABLED=0 GOOS=linux GOARCH=arm64 go test -c -o "$work/vec.test" ./internal/numeric/vec

# qemu 8.1 renamed the option.
stepping=-singlestep
[[ $(qemu-aarch64 -h) != *-one-insn-per-tb* ]] || stepping=-one-insn-per-tb

# The addresses of package vec's functions. Go's runtime is left out, as its
# threads never do the same work twice.
ranges=$(go tool nm -size "$work/vec.test" | awk '$3 ~ /[Tt]/ && $4 ~ /\/numeric\/vec\./ { print "0x" $1 "+" $2 }' | paste -sd,)

# executed KERNEL BENCHMARK OPERATIONS prints the instructions executed there, for
# each of which qemu logs a line. A signal could make it log one again, so
# preemption is off.
executed() {
	SAUSS_KERNEL=$1 GODEBUG=asyncpreemptoff=1 qemu-aarch64 "$stepping" -d exec,nochain -dfilter "$ranges" \
		"$work/vec.test" -test.run '^$' -test.bench "^Benchmark$2\$" -test.benchtime "$3x" -test.cpu 1 2>&1 >"$work/output" |
		grep -c '^Trace'
}

# each KERNEL BENCHMARK prints the instructions for each number. The difference
# between two lengths of run leaves out the preparation.
each() {
	local few=2 many=3 short long
	short=$(executed "$1" "$2" $few)
	long=$(executed "$1" "$2" $many)
	awk -v instructions=$((long - short)) -v operations=$((many - few)) \
		'$NF == "numbers/op" { print instructions / operations / $(NF - 1); found = 1 } END { exit !found }' "$work/output"
}

row() {
	local neon twin
	neon=$(each neon "$2")
	twin=$(each go "$2")
	awk -v name="$1" -v neon="$neon" -v twin="$twin" 'BEGIN { printf "| %s | %.1f | %.1f | %.2f |\n", name, neon, twin, neon / twin }'
}

echo "| Instructions for each | \`neon\` | \`go\` | Ratio |"
echo "|---|--:|--:|--:|"
row "Normal number, within a proposal" Normals
row "log Φ and φ/Φ, below 0" LogCDF
row "log Φ and φ/Φ, above 0" LogCDFAboveZero
