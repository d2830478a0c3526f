#!/bin/sh
# Prints the licences and notices of all that is linked into sauss-stream for
# GOOS and GOARCH. It fails if a module has none.
set -eu
cd "$(dirname "$0")/.."

# licences DIR lists the files there that give terms or credit.
licences() {
	find -H "$1" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -iname 'patents*' \) ! -name '*.go' | sort
}

show() {
	printf '\n================================================================\n%s\n================================================================\n\n' "$1"
	cat "$2"
}

echo "sauss-stream includes the following software, under these terms."
goroot=$(go env GOROOT)
go_licence=$goroot/LICENSE
# Homebrew keeps it a level up, and Debian with the package's documents.
for other in "$goroot/../LICENSE" "/usr/share/doc/golang-$(go env GOVERSION | cut -c3- | cut -d. -f1,2)-go/copyright"; do
	[ -f "$go_licence" ] || go_licence=$other
done
show "The Go runtime and standard library, $(go env GOVERSION)" "$go_licence"

packages=$(go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}|{{.Dir}}|{{$.Dir}}{{end}}{{end}}' ./cmd/sauss-stream)
# A package, or any folder between it and its module's root, may have terms of its own.
files=$(echo "$packages" | while IFS='|' read -r module root dir; do
	[ -n "$(licences "$root")" ] || { echo "$module has no licence file; find its terms before releasing" >&2 && exit 1; }
	# gonum keeps the terms of the code that it has adapted apart.
	[ ! -d "$root/THIRD_PARTY_LICENSES" ] || find "$root/THIRD_PARTY_LICENSES" -type f | while read -r file; do echo "$module|$root|$file"; done
	while [ "${#dir}" -ge "${#root}" ]; do
		licences "$dir" | while read -r file; do echo "$module|$root|$file"; done
		dir=$(dirname "$dir")
	done
done)
echo "$files" | LC_ALL=C sort -u | while IFS='|' read -r module root file; do
	show "$module: ${file#"$root"/}" "$file"
done
